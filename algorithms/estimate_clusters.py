"""srusc:estimateclusters"""

from __future__ import annotations

from typing import Any

from . import parameters as p
from .base import SruscAlgorithm
from .run import Run


class EstimateClusters(SruscAlgorithm):
    ID = "estimateclusters"
    TITLE = "Estimate number of clusters"
    TAGS = "eigengap, number of classes, unsupervised, classification, land cover"
    HELP = """Suggests how many clusters a raster holds, and writes no map.

        The report gives the suggestion, the runners-up and how clear the choice is. In a model, feed the number
        to "Cluster raster" or to any other classifier."""

    def definitions(self) -> list[Any]:
        return [p.input_raster(), p.max_clusters(), *p.input_choices(), *p.method_choices(), *p.evidence_outputs()]

    def work(self, run: Run) -> dict[str, Any]:
        from ..core.jobs.cluster import cluster_raster

        report, summary = run.output("REPORT"), run.output("SUMMARY")
        result = cluster_raster(
            run.source(), None, run.options(), report=report, summary=summary, progress=run.progress
        )
        return {"CLUSTER_COUNT": result.summary["settings"]["n_clusters"]}
