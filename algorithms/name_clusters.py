"""srusc:nameclusters"""

from __future__ import annotations

from typing import Any

from .support import parameters
from .support.base import SruscAlgorithm
from .support.inputs import read_raster
from .support.run import Run
from .support.vectors import read_features, vector_reference


class NameClusters(SruscAlgorithm):
    ID = "nameclusters"
    TITLE = "Name clusters"
    TAGS = "label, merge, reclassify, legend, land cover, classification"
    HELP = """Turns a cluster map into a land-cover map, from a few labelled points or polygons.

        Each cluster takes the class that most of the reference inside it has, and clusters of the same class merge.
        A cluster with no reference stays grey and is listed as unnamed: add a point in it and run again."""

    def definitions(self) -> list[Any]:
        return [
            parameters.raster("INPUT", "Cluster map", "A raster of whole cluster numbers, from any tool."),
            *vector_reference(optional=False),
            parameters.raster_output("OUTPUT", "Land cover", "The named map, as a GeoTIFF with a legend."),
        ]

    def work(self, run: Run) -> dict[str, Any]:
        from ..core.jobs.name import name_clusters
        from ..core.read.reference import LabelledShapes

        reference = LabelledShapes(*read_features(run, "REFERENCE_VECTOR", "CLASS_FIELD"))
        run.style(
            name_clusters(read_raster(run, "INPUT"), reference, run.output("OUTPUT") or "", progress=run.progress)
        )
        return {}
