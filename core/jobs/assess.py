"""Scoring a classification against reference labels."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from ..assess.accuracy import accuracy
from ..progress import Progress
from ..read.reference import Reference, open_classification, tally
from ..read.source import RasterLike
from ..report.accuracy import accuracy_report
from ..write.staging import HTML, PathLike, staging
from .resources import open_resources


@dataclass(frozen=True)
class Assessment:
    overall_accuracy: float
    average_accuracy: float
    kappa: float
    assessed: int  # reference pixels and points that were scored
    unmapped: int  # those left out because the map is empty there
    classes: list[str]
    clusters: list[int]
    confusion: np.ndarray  # (classes, clusters)


def assess_accuracy(
    classification: RasterLike,
    reference: Reference,
    *,
    report: PathLike | None = None,
    unlabelled: float | None = 0,
    progress: Progress | None = None,
) -> Assessment:
    """Align clusters with reference classes one to one, and score the result.

    In a reference raster, nodata and the value `unlabelled` mean no label.
    """
    progress = progress or Progress()
    stack = open_classification(classification, reference)
    with staging(stack.files) as staged, open_resources([stack]) as resources:
        draft = staged.optional("REPORT", report, HTML)
        counted = tally(
            stack, reference, unlabelled, resources.local, progress.part(0, 0.95, "Comparing with the reference")
        )
        scores = accuracy(counted.counts)
        assessed, unmapped = int(counted.counts.sum()), int(counted.unmapped.sum())
        if unmapped:
            progress.warn(f"The map is empty at {unmapped:,} reference pixels or points. They are not in the scores.")
        if draft:
            page = accuracy_report(os.path.basename(stack.path), counted, scores)
            draft.write_text(page, encoding="utf-8", errors="replace")
        progress.advance(1)
    return Assessment(
        scores.overall,
        scores.average,
        scores.kappa,
        assessed,
        unmapped,
        counted.classes,
        counted.values,
        counted.counts,
    )
