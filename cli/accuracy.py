"""`srusc assess`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..core.errors import SruscError
from ..core.progress import Progress


def add_commands(commands: argparse._SubParsersAction) -> None:
    assess = commands.add_parser("assess", help="score a map against reference labels")
    add = assess.add_argument
    add("input", metavar="INPUT", help="any classification raster")
    add("reference", metavar="REFERENCE", help="a raster of labels, or GeoJSON points or polygons")
    add("--class-field", metavar="NAME", help="the GeoJSON property that holds the class")
    add("--unlabelled", type=float, default=0, help="the reference raster's value for no label (default: 0)")
    add("--report", metavar="HTML", help="write the report")
    assess.set_defaults(run=_assess)


def _assess(given: argparse.Namespace, progress: Progress) -> dict[str, Any]:
    from ..core.jobs.assess import assess_accuracy
    from ..core.read.reference import LabelledShapes
    from ..core.read.shapes import read_geojson

    reference = given.reference
    if given.class_field:
        reference = LabelledShapes(*read_geojson(reference, given.class_field))
    elif Path(reference).suffix.lower() in (".geojson", ".json", ".shp"):
        raise SruscError("A vector reference must be GeoJSON, with --class-field naming the property of the class.")
    scores = assess_accuracy(
        given.input, reference, report=given.report, unlabelled=given.unlabelled, progress=progress
    )
    return {
        name: getattr(scores, name)
        for name in ("overall_accuracy", "average_accuracy", "kappa", "assessed", "unmapped")
    }
