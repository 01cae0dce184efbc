"""srusc:samplescene"""

from __future__ import annotations

from typing import Any

from ..core.options import SAMPLE_SCENES
from . import parameters as p
from .base import SruscAlgorithm
from .run import Run


class SampleScene(SruscAlgorithm):
    ID = "samplescene"
    TITLE = "Create sample scene"
    TAGS = "demo, example, synthetic, test data, tutorial"
    HELP = """Writes an invented image and its true classes, so that you can try the other tools with no data.

        The landscape has six bands and five land covers. Four spheres and three cubes are the 200-band test scenes
        of the paper by Zhang and Murphy."""

    def definitions(self) -> list[Any]:
        return [
            p.choice("SCENE", "Scene", "Which scene to write.", SAMPLE_SCENES, SAMPLE_SCENES[0]),
            p.seed(),
            p.raster_output("OUTPUT", "Sample image", "The image to cluster."),
            p.raster_output("LABELS", "Sample labels", 'Its true classes, for "Assess accuracy".', optional=True),
        ]

    def work(self, run: Run) -> dict[str, Any]:
        from ..core.jobs.sample import write_sample

        name = SAMPLE_SCENES[run.value("SCENE", "Enum")]
        run.style(
            write_sample(name, run.output("OUTPUT") or "", run.output("LABELS"), seed=run.value("SEED", "Int")),
            "LABELS",
        )
        return {}
