"""The report on a clustering, drawn from its summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .charts import eigenvalue_chart, map_preview, spectra_chart
from .page import Markup, note, page, table, tag

Summary = Mapping[str, Any]

_POORLY_SEPARATED = 1.7
_CLARITY = {
    "clear": "The gap ({:.2f}) is clear: no other number comes close.",
    "moderate": "The gap ({:.2f}) is moderate: a good first choice, but a runner-up may suit your purpose better.",
    "weak": "The gap ({:.2f}) is weak: the scene has no natural number of clusters. Choose by what you need to map.",
}


def cluster_report(name: str, summary: Summary, preview: np.ndarray) -> str:
    inputs, clusters = summary["inputs"], summary["clusters"]
    title = f"Clusters of {name}" + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")
    return page(
        title,
        _verdict(summary),
        *(tag("p", text, class_="warning") for text in summary["warnings"]),
        tag("h2", "Evidence for the number of clusters"),
        eigenvalue_chart(summary["eigengap"], summary["settings"]["n_clusters"]),
        note(
            "Each line is an eigenvalue of the scene's similarity graph. Where K lines lie low with a wide gap above "
            "them, the scene falls into K groups. Shaded scales were passed over, because there the whole scene "
            "looks too much like one group."
        ),
        tag("h2", "Map"),
        map_preview(preview, [cluster["colour"] for cluster in clusters]),
        tag("h2", "Areas"),
        _areas(summary),
        tag("h2", "Mean spectra"),
        spectra_chart(summary["bands"], clusters),
        note("Means of the pixels used for fitting, in the raster's units."),
        tag("h2", "Separability"),
        _separability(summary),
        note(
            "Jeffries-Matusita distance, from 0 (alike) to 2 (fully apart). "
            f"Marked pairs, below {_POORLY_SEPARATED}, overlap and may be one land cover."
        ),
        tag("h2", "Bands"),
        _bands(summary),
        tag("h2", "Settings"),
        _settings(summary),
        note(f"SRUSC {summary['srusc_version']}. The method builds on Zhang and Murphy, arXiv:2004.05048."),
    )


def _verdict(summary: Summary) -> Markup:
    best, *others = summary["eigengap"]["ranking"]
    sentences = [_CLARITY[summary["eigengap"]["clarity"]].format(best["gap"])]
    if others:
        sentences.append("Runners-up: " + ", ".join(f"{o['clusters']} ({o['gap']:.2f})" for o in others[:3]) + ".")
    if best["clusters"] == summary["settings"]["max_clusters"]:
        sentences.append("This is the most that was considered; raise MAX_CLUSTERS to look further.")
    if summary["requested"]["n_clusters"]:
        sentences.append(f"The map was made with the {summary['requested']['n_clusters']} clusters that you asked for.")
    return tag(
        "p", tag("b", f"Suggested number of clusters: {best['clusters']}"), " ".join(sentences), class_="verdict"
    )


def _named(cluster: Summary) -> Markup:
    return tag("span", tag("span", class_="swatch", style=f"background:{cluster['colour']}"), cluster["name"])


def _areas(summary: Summary) -> Markup:
    clusters = summary["clusters"]
    rows = [[_named(cluster), f"{cluster['pixels']:,}", f"{cluster['share']:.1%}"] for cluster in clusters]
    if clusters[0]["area_m2"] is None:
        return tag(
            "div", table(["Cluster", "Pixels", "Share"], rows), note("The grid has no scale, so areas are in pixels.")
        )
    unit, size = next(
        pair
        for pair in (("km²", 1e6), ("ha", 1e4), ("m²", 1))
        if clusters[0]["area_m2"] >= 10 * pair[1] or pair[1] == 1
    )
    rows = [[*row, f"{cluster['area_m2'] / size:,.2f}"] for row, cluster in zip(rows, clusters)]
    return table(["Cluster", "Pixels", "Share", f"Area ({unit})"], rows)


def _separability(summary: Summary) -> Markup:
    clusters, rows = summary["clusters"], []
    for index, (cluster, distances) in enumerate(zip(clusters, summary["separability"])):
        cells = [tag("mark" if value < _POORLY_SEPARATED else "span", f"{value:.2f}") for value in distances[:index]]
        rows.append([_named(cluster), *cells, *[""] * (len(clusters) - 1 - index)])
    return table(["", *(cluster["id"] for cluster in clusters[:-1])], rows[1:])


def _bands(summary: Summary) -> Markup:
    dropped = summary["dropped_bands"]
    count = tag("p", f"Bands used: {len(summary['bands'])}. Bands dropped: {len(dropped) or 'none'}.")
    rows = [[band["number"], band["name"], band["reason"]] for band in dropped]
    return tag("div", count, *([table(["Band", "Name", "Dropped because"], rows)] if rows else []))


def _settings(summary: Summary) -> Markup:
    rows = [
        ["Input", f"{each['name']} ({each['rows']:,} rows, {each['columns']:,} columns)"] for each in summary["inputs"]
    ]
    rows += [["Extra input", name] for name in summary["inputs"][0]["extra"]]
    for name, value in summary["settings"].items():
        text = (
            ("yes" if value else "no")
            if isinstance(value, bool)
            else f"{value:.4g}"
            if isinstance(value, float)
            else value
        )
        if name == "outlier_cutoff" and not value:
            continue
        automatic = summary["requested"].get(name) == 0 and value != 0
        label = name.upper() if name in summary["requested"] else name.replace("_", " ").capitalize()
        rows.append([label, f"{text} (automatic)" if automatic else text])
    return table(["Setting", "Value"], rows)
