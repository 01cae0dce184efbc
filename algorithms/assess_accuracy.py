"""srusc:assessaccuracy"""

from __future__ import annotations

from typing import Any

from ..core.errors import SruscError
from .support import parameters
from .support.base import SruscAlgorithm
from .support.inputs import read_raster
from .support.run import Run
from .support.vectors import read_features, vector_reference


class AssessAccuracy(SruscAlgorithm):
    ID = "assessaccuracy"
    TITLE = "Assess accuracy"
    TAGS = "confusion matrix, kappa, validation, error matrix, ground truth, classification"
    HELP = """Scores any classification raster against reference labels.

        Give either a reference raster, or points or polygons with a class field. Each reference class is paired
        with the map value that makes the two agree most, so their numbering need not match.

        Reference pixels where the map is empty are counted and reported, and left out of the scores."""

    def definitions(self) -> list[Any]:
        return [
            parameters.raster("INPUT", "Classification", "A raster of whole class or cluster numbers, from any tool."),
            parameters.raster(
                "REFERENCE_RASTER", "Reference raster", "True class numbers, on any grid.", optional=True
            ),
            *vector_reference(optional=True),
            parameters.real(
                "UNLABELLED",
                "Reference raster's value for no label",
                "Skipped, as nodata is. Where 0 is a class, give a value that does not occur, such as -1.",
                defaultValue=0,
            ),
            parameters.report_output("The confusion matrix and each class's accuracy."),
            parameters.number_output("OVERALL_ACCURACY", "Overall accuracy"),
            parameters.number_output("AVERAGE_ACCURACY", "Average accuracy"),
            parameters.number_output("KAPPA", "Kappa"),
            parameters.number_output("UNMAPPED", "Reference pixels that the map leaves empty"),
        ]

    def work(self, run: Run) -> dict[str, Any]:
        from ..core.jobs.assess import assess_accuracy
        from ..core.read.reference import LabelledShapes

        if run.given("REFERENCE_RASTER") == run.given("REFERENCE_VECTOR"):
            raise SruscError("One reference is needed. Give either REFERENCE_RASTER or REFERENCE_VECTOR, not both.")
        scores = assess_accuracy(
            read_raster(run, "INPUT"),
            read_raster(run, "REFERENCE_RASTER")
            if run.given("REFERENCE_RASTER")
            else LabelledShapes(*read_features(run, "REFERENCE_VECTOR", "CLASS_FIELD")),
            report=run.output("REPORT"),
            unlabelled=run.number("UNLABELLED"),
            progress=run.progress,
        )
        return {
            "OVERALL_ACCURACY": scores.overall_accuracy,
            "AVERAGE_ACCURACY": scores.average_accuracy,
            "KAPPA": scores.kappa,
            "UNMAPPED": scores.unmapped,
        }
