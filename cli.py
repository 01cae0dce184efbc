"""The `srusc` command. docs/command-line.md describes it."""

from __future__ import annotations

import argparse
import json
import signal
import sys
import threading
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from . import __version__
from .core.errors import Cancelled, SruscError
from .core.options import METHODS, SMOOTHING_LEVELS, Options
from .core.progress import Progress
from .core.read.source import Source
from .core.runtime.dependencies import require_libraries

_DEFAULTS = Options()


def _band_numbers(text: str) -> list[int]:
    try:
        spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
    except ValueError:
        spans = []
    if not spans or any(len(span) > 2 or not span[0] <= span[-1] < 100_000 for span in spans):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of bands such as 1,2,5-8")
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def _add_mapping_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a raster; several share one model")
    add("output", metavar="OUTPUT", help="the map (.tif), or a folder for several inputs")
    add("--confidence", metavar="TIF", help="write confidence from 0 to 1; a folder for several inputs")
    add("--bands", type=_band_numbers, default=[], help="bands of INPUT to use, such as 1,2,5-8")
    add("--extra", action="append", default=[], metavar="RASTER", help="add this raster's bands; may be repeated")
    add("--nodata", type=float, help="a fill value that the files do not declare")
    add("--extent", type=float, nargs=4, metavar=("XMIN", "YMIN", "XMAX", "YMAX"), help="map only this rectangle")
    add("--extent-crs", default="", metavar="CRS", help="the CRS of --extent, if not that of INPUT")
    add("--mask", metavar="GEOJSON", help="map only inside these polygons")
    add("--mask-raster", metavar="RASTER", help="map only where this raster is neither 0 nor nodata")
    add("--threads", type=int, default=0, help="threads to use (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="read and classify blocks on this Dask scheduler's workers")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="srusc", description="Land-cover cluster maps with no training labels.")
    parser.add_argument("--version", action="version", version=f"srusc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    cluster = commands.add_parser("cluster", help="cluster rasters into maps")
    _add_mapping_arguments(cluster)
    add = cluster.add_argument
    add("--clusters", dest="n_clusters", type=int, metavar="K", help="number of clusters (default: estimate it)")
    add("--max-clusters", type=int, metavar="K", help=f"most to consider (default: {_DEFAULTS.max_clusters})")
    add("--smoothing", choices=SMOOTHING_LEVELS, help=f"default: {_DEFAULTS.smoothing}")
    add("--standardize", action="store_true", help="the bands are in unlike units")
    add("--method", choices=METHODS, help=f"default: {_DEFAULTS.method}")
    add("--radius", type=int, help="half-width of the spatial window in pixels")
    add("--sigma", type=float, help="pixel method: kernel scale in the raster's units")
    add("--outlier-cutoff", type=float, help="pixel method: path distance that makes an outlier")
    add("--keep-outliers", dest="remove_outliers", action="store_false", help="set no outliers aside")
    add("--neighbors", type=int, help="neighbours in the graph that paths follow")
    add("--seed", type=int, help="the same seed gives the same map")
    add("--report", metavar="HTML", help="write the report")
    add("--summary", metavar="JSON", help="write the summary")
    add("--signatures", metavar="CSV", help="write each cluster's size and band statistics")
    add("--model", metavar="FILE", help="write the model (.srusc)")

    apply = commands.add_parser("apply", help="map rasters with a saved model")
    _add_mapping_arguments(apply)
    apply.add_argument("--model", required=True, metavar="FILE", help="a .srusc file written by cluster")

    assess = commands.add_parser("assess", help="score a map against reference labels")
    add = assess.add_argument
    add("input", metavar="INPUT", help="any classification raster")
    add("reference", metavar="REFERENCE", help="a raster of labels, or GeoJSON points or polygons")
    add("--class-field", metavar="NAME", help="the GeoJSON property that holds the class")
    add("--unlabelled", type=float, default=0, help="the reference raster's value for no label (default: 0)")
    add("--report", metavar="HTML", help="write the report")

    for command in (cluster, apply, assess):
        command.add_argument("--quiet", action="store_true", help="show no progress, only warnings and errors")
    return parser


class _Display:
    """Messages on standard error: under a bar on a terminal, and led by a percentage in a log."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._live = sys.stderr.isatty() and not quiet
        self._percent = 0

    def fraction(self, fraction: float) -> None:
        self._percent = round(100 * fraction)
        if self._live:
            print(
                f"\r[{'#' * (self._percent * 40 // 100):<40}] {self._percent:3d}%", end="", file=sys.stderr, flush=True
            )

    def message(self, text: str) -> None:
        if not self._quiet:
            self.line(f"{self._percent:3d}% {text}")

    def line(self, text: str) -> None:
        self.clear()
        print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live:
            print("\r" + " " * 47 + "\r", end="", file=sys.stderr, flush=True)


def _mapping_keywords(given: argparse.Namespace) -> dict[str, Any]:
    from .core.read.shapes import read_geojson

    def for_each_input(path: str | None, ending: str) -> list[Path] | None:
        if path is None:
            return None
        if len(given.inputs) == 1 and not Path(path).is_dir():
            return [Path(path)]
        if Path(path).suffix.lower() in (".tif", ".tiff"):
            raise SruscError(f"With several inputs, {path} must be a folder. To stack bands, use --extra.")
        return [Path(path, f"{Path(name).stem}_{ending}.tif") for name in given.inputs]

    def absolute(path: str) -> str:
        """Dask workers may have another working folder."""
        return str(Path(path).absolute()) if Path(path).exists() else path

    choices = {
        "bands": given.bands,
        "extra": [absolute(path) for path in given.extra],
        "nodata": given.nodata,
        "extent": given.extent,
        "extent_crs": given.extent_crs,
        "mask": read_geojson(given.mask)[0] if given.mask else None,
        "mask_raster": given.mask_raster and absolute(given.mask_raster),
    }
    return {
        "source": [Source(absolute(path), **choices) for path in given.inputs],
        "output": for_each_input(given.output, "clusters"),
        "confidence": for_each_input(given.confidence, "confidence"),
        **{name: getattr(given, name) for name in ("model", "threads", "scheduler")},
    }


def _run(given: argparse.Namespace, progress: Progress) -> dict[str, Any]:
    require_libraries()
    from .core.jobs.apply import apply_model
    from .core.jobs.assess import assess_accuracy
    from .core.jobs.cluster import cluster_raster
    from .core.read.reference import LabelledShapes
    from .core.read.shapes import read_geojson

    if given.command == "cluster":
        chosen = {field.name: getattr(given, field.name) for field in fields(Options)}
        options = Options(**{name: value for name, value in chosen.items() if value is not None})
        files = {name: getattr(given, name) for name in ("report", "summary", "signatures")}
        result = cluster_raster(options=options, progress=progress, **files, **_mapping_keywords(given))
        return {"cluster_count": result.cluster_count}
    if given.command == "apply":
        return {"cluster_count": len(apply_model(progress=progress, **_mapping_keywords(given)))}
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


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 refused or failed, 2 wrong usage, 130 interrupted."""
    given = build_parser().parse_args(arguments)
    display, stop = _Display(given.quiet), threading.Event()
    progress = Progress(
        on_fraction=display.fraction,
        on_message=display.message,
        on_warning=lambda text: display.line(f"Warning: {text}"),
        is_cancelled=stop.is_set,
    )
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        result = _run(given, progress)
    except SruscError as error:
        display.line(f"srusc: {error}")
        return 130 if isinstance(error, Cancelled) else 1
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    display.clear()
    print(json.dumps(result))
    return 0
