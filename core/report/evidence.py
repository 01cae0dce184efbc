"""The evidence for the number of clusters, drawn from the summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .charts import Axes
from .page import Markup, figure, row, tag, verdict

Summary = Mapping[str, Any]

_STRENGTHS = {  # a colour, and what it means
    "clear": ("#2e8b57", "The evidence is clear: no other number comes close."),
    "moderate": ("#c98a00", "The evidence is moderate: a good first choice, but a runner-up may suit you better."),
    "weak": (
        "#6b757f",
        "The evidence is weak: the covers blend into each other, and other numbers fit about as well. "
        "Choose by what you need to map.",
    ),
}
_GREY = "#c3c9cf"
_SIZE = (500, 300)


def evidence(summary: Summary) -> list[Markup]:
    eigengap, clusters = summary["eigengap"], summary["settings"]["n_clusters"]
    return [
        row(
            figure(_ranking_chart(eigengap), "How much speaks for each number of clusters. ", _rule(summary)),
            figure(
                _eigenvalue_chart(eigengap, clusters),
                "Where the bars come from: the eigengap plot. Each line is one more way to cut the scene, and lies "
                f"low if the cut is clean. A wide gap above the lowest {clusters} lines speaks for {clusters} groups. "
                "Shaded scales were passed over.",
            ),
        ),
        _verdict(summary),
    ]


def _rule(summary: Summary) -> str:
    """How the suggestion follows from the bars."""
    if summary["settings"]["method"] == "pixels" or summary["eigengap"]["clarity"] == "clear":
        return "The tallest bar is the suggestion."
    return (
        "The suggestion lies in the middle of the evidence, so it need not be the tallest bar. "
        "A split in two, such as water from land, tells little and is left out."
    )


def _verdict(summary: Summary) -> Markup:
    clarity, (best, *others) = summary["eigengap"]["clarity"], summary["eigengap"]["ranking"]
    sentences = [_STRENGTHS[clarity][1]]
    if others := [other for other in others if other["score"] > 0]:
        sentences.append(f"Runners-up: {', '.join(str(other['clusters']) for other in others[:3])}.")
    if best["clusters"] == summary["settings"]["max_clusters"]:
        sentences.append("This is the most that was considered; raise MAX_CLUSTERS to look further.")
    if summary["requested"]["n_clusters"]:
        sentences.append(f"The map was made with the {summary['requested']['n_clusters']} clusters that you asked for.")
    return verdict(f"Suggested number of clusters: {best['clusters']}", " ".join(sentences), clarity)


def _ranking_chart(eigengap: Summary) -> Markup:
    ranking, marks = eigengap["ranking"], []
    counts = sorted(entry["clusters"] for entry in ranking)
    axes = Axes(
        (counts[0] - 0.7, counts[-1] + 0.7), (0, max(108 * max(entry["score"] for entry in ranking), 50)), *_SIZE
    )
    for entry in ranking:
        count, colour = entry["clusters"], _STRENGTHS[eigengap["clarity"]][0] if entry is ranking[0] else _GREY
        title = tag(
            "title", f"{count} clusters: {entry['score']:.0%} of the evidence, from a gap of {entry['gap']:.3f}"
        )
        marks.append(axes.box((count - 0.38, count + 0.38), (0, 100 * entry["score"]), title, fill=colour))
    return axes.figure(
        [(count, str(count)) for count in counts], "Number of clusters", "Share of the evidence (%)", marks
    )


def _eigenvalue_chart(eigengap: Summary, clusters: int) -> Markup:
    """One line for each eigenvalue, with the gap after eigenvalue `clusters` marked at the chosen sigma."""
    sigmas, values = np.log(eigengap["sigmas"]), np.array(eigengap["eigenvalues"])
    axes, marks = Axes((sigmas[0], sigmas[-1]), (0, max(1.05 * values.max(), 1e-3)), *_SIZE), []
    edges = np.concatenate([sigmas[:1], (sigmas[1:] + sigmas[:-1]) / 2, sigmas[-1:]])
    for at, usable in enumerate(eigengap["usable"]):
        if not usable and any(eigengap["usable"]):
            marks.append(axes.box((edges[at], edges[at + 1]), axes.y_range, fill="#000", opacity=0.06))
    for number, curve in enumerate(values.T, 1):
        colour, width = ("#3a78c9" if number <= clusters else "#9aa3ab"), 2.2 if number - clusters in (0, 1) else 1
        marks.append(axes.curves([(sigmas, curve)], colour, width, f"Eigenvalue {number}"))
    at, suggested = eigengap["sigma_index"], clusters == eigengap["ranking"][0]["clusters"]
    x, (low, high) = axes.x(sigmas[at]), values[at, clusters - 1 : clusters + 1]
    accent, side = _STRENGTHS[eigengap["clarity"] if suggested else "weak"][0], -1 if x > axes.width / 2 else 1
    bar = f"M{x - 6:g},{axes.y(low)}h12h-6V{axes.y(high)}h-6h12"
    marks.append(tag("path", d=bar, stroke=accent, stroke_width=3, fill="none"))
    marks.append(
        tag(
            "text",
            f"{clusters} clusters: gap {high - low:.2g}",
            x=x + 10 * side,
            y=axes.y((low + high) / 2) + 4,
            text_anchor="end" if side < 0 else "start",
            style=f"fill:{accent};font-weight:700;paint-order:stroke;stroke:#fff;stroke-width:4px",
        )
    )
    ticks = [(log, f"{sigma:.3g}" if sigma < 100 else f"{sigma:.0f}") for log, sigma in zip(sigmas, eigengap["sigmas"])]
    return axes.figure(ticks, "Scale (sigma): fine to coarse", "Eigenvalue", marks)
