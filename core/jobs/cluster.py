"""Clustering one raster, or several with one model."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import __version__
from ..errors import SruscError
from ..label.statistics import ids_by_area, means_and_deviations
from ..model import Model
from ..options import Options
from ..progress import Progress
from ..read.source import SourceLike, as_source
from ..read.stack import Stack, open_stack
from ..report.clusters import cluster_report
from ..write.legend import LegendEntry
from ..write.model_file import save_model
from ..write.signatures import write_signatures
from ..write.staging import HTML, PathLike, staging
from ..write.summary import summarise
from .fitting import fit_stacks
from .labelling import label_stack, measure_bands
from .maps import Paths, cluster_legend, draft_maps, listed, totals, write_maps
from .resources import resources


@dataclass(frozen=True)
class ClusterResult:
    cluster_count: int
    legend: list[LegendEntry]
    summary: dict[str, Any]  # what the SUMMARY file holds


def cluster_raster(
    source: SourceLike | Sequence[SourceLike],
    output: Paths = None,
    options: Options | None = None,
    *,
    report: PathLike | None = None,
    summary: PathLike | None = None,
    signatures: PathLike | None = None,
    confidence: Paths = None,
    model: PathLike | None = None,
    progress: Progress | None = None,
    threads: int = 0,
    block_size: int = 0,
    scheduler: str | None = None,
) -> ClusterResult:
    """Cluster a raster and write the outputs that have a path. docs/python.md has the details."""
    options, progress = options or Options(), progress or Progress()
    stacks = [open_stack(as_source(each)) for each in listed(source)]
    if not stacks:
        raise SruscError("There is no input. Give at least one raster.")
    with (
        staging(name for stack in stacks for name in stack.files) as area,
        resources(stacks, threads, scheduler) as using,
    ):
        maps = draft_maps(area, len(stacks), output, confidence)
        report_draft = area.optional("REPORT", report, HTML)
        summary_draft = area.optional("SUMMARY", summary, (".json",))
        signatures_draft = area.optional("SIGNATURES", signatures, (".csv",))
        model_draft = area.optional("MODEL", model, (".srusc",))
        reading, fitting, labelling, writing, measuring = progress.split(
            _expected_seconds(stacks, options, bool(confidence), bool(signatures))
        )

        fitted = fit_stacks(stacks, options, using, reading, fitting)
        fit, each = fitted.fit, [1.0] * len(stacks)
        best, *others = (str(clusters) for clusters, _ in fit.eigengap.ranking[:4])
        runners_up = ", ".join(others) or "none"
        labelling.say(f"Suggested number of clusters: {best} ({fit.eigengap.clarity} gap; runners-up: {runners_up})")
        labelling.say("Labelling every pixel")
        scenes = [
            label_stack(
                stack,
                fit.classifier,
                options.smoothing,
                area.scratch(),
                using,
                stage,
                with_confidence=drafts.confidence is not None,
                block_size=block_size,
                given=None if fit.labels is None else (fitted.box, fit.labels),
            )
            for stack, drafts, stage in zip(fitted.stacks, maps, labelling.split(each))
        ]
        pixels, areas = totals(scenes)
        found = Model(fit.classifier, ids_by_area(pixels if areas is None else areas), options.smoothing, fitted.layout)
        count = int(np.count_nonzero(pixels))
        warnings = list(fitted.warnings)
        if count < fit.eigengap.clusters:
            warnings.append(
                f"Only {count} of the {fit.eigengap.clusters} clusters hold any pixel. "
                "Ask for fewer clusters, or turn SMOOTHING down."
            )
            progress.warn(warnings[-1])
        legend = cluster_legend(scenes, found.ids, count)
        document = summarise(stacks, options, fit, found, legend, fitted.dropped, warnings)

        writing.say("Writing the outputs")
        tags = {"SRUSC_VERSION": __version__, "SRUSC_SETTINGS": json.dumps(document["settings"])}
        for drafts, scene, stage in zip(maps, scenes, writing.split(each)):
            write_maps(drafts, scene, found.ids, count, tags, stage)
        if signatures_draft:
            parts = zip(fitted.stacks, scenes, measuring.split(each))
            moments = np.sum(
                [measure_bands(stack, scene, fit.spectra, using, stage) for stack, scene, stage in parts], axis=0
            )
            means, deviations = (values[np.argsort(found.ids)] for values in means_and_deviations(moments, fit.spectra))
            write_signatures(signatures_draft, legend, fitted.layout.bands, means, deviations)
        if model_draft:
            save_model(model_draft, found)
        if summary_draft:
            summary_draft.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        if report_draft:
            preview = np.array([0, *found.ids], np.uint8)[scenes[0].preview()]
            transform = scenes[0].grid.transform
            north_up = preview[::-1] if transform and transform.e > 0 else preview
            report_draft.write_text(cluster_report(document, north_up), encoding="utf-8", errors="replace")
        progress.advance(1)
    return ClusterResult(count, legend, document)


def _expected_seconds(stacks: list[Stack], options: Options, confidence: bool, signatures: bool) -> list[float]:
    """Rough lengths of the five stages, so that the progress bar moves evenly for any size of job."""
    pixels = sum(stack.window.height * stack.window.width for stack in stacks)
    values = pixels * len(stacks[0].layers)
    return [
        0.05 + 4e-9 * values,
        5.0 if options.method == "pixels" else 1.5,
        0.05 + 4e-9 * values + 4e-8 * pixels,
        0.05 + (8e-8 if confidence else 2e-8) * pixels,
        8e-9 * values if signatures else 0.0,
    ]
