"""One run's parameter values, turned into the plain data that `core` takes."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)

from ...core.errors import SruscError
from ...core.options import METHODS, SMOOTHING_LEVELS, Options
from ...core.progress import Progress
from ...core.read.source import Layer, Shapes, Source
from .layers import features_of, is_null, layer_of, wkt

Value = TypeVar("Value")

# GDAL's own names for rasters, such as /vsizip/a.zip/b.tif and NETCDF:"a.nc":b.
_GDAL_NAME = re.compile(r"/vsi|[A-Z][A-Z0-9_]+:(?!//)")


def _names_file(value: Any) -> bool:
    return isinstance(value, str) and bool(os.path.exists(value) or _GDAL_NAME.match(value))


def is_file_or_list(definition: QgsProcessingParameterDefinition, value: Any) -> bool:
    """Whether `value` is text that a run checks itself: raster files, or band numbers."""
    if definition.type() == "band":
        return isinstance(value, str)
    values = value if isinstance(value, list) else [value]
    return definition.type() in ("raster", "multilayer") and bool(values) and all(map(_names_file, values))


class Run(ExitStack):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        style_on_load: Callable[..., None],
    ) -> None:
        super().__init__()
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._feedback, self._style_on_load = feedback, style_on_load
        self.files: dict[str, str] = {}  # the file outputs asked for
        self.progress = Progress(
            on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
            on_message=feedback.setProgressText,
            on_warning=feedback.pushWarning,
            is_cancelled=feedback.isCanceled,
        )

    def _read(self, name: str, getter: Callable[[dict[str, Any], str, QgsProcessingContext], Value]) -> Value:
        return getter(self._parameters, name, self._context)

    def integer(self, name: str) -> int:
        return self._read(name, self._algorithm.parameterAsInt)

    def number(self, name: str) -> float:
        return self._read(name, self._algorithm.parameterAsDouble)

    def flag(self, name: str) -> bool:
        return self._read(name, self._algorithm.parameterAsBoolean)

    def choice(self, name: str, choices: Sequence[str]) -> str:
        return choices[self._read(name, self._algorithm.parameterAsEnum)]

    def file(self, name: str) -> str:
        return self._read(name, self._algorithm.parameterAsFile)

    def _raw(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        return None if is_null(value) or value in ("", []) else value

    def given(self, name: str) -> bool:
        return self._raw(name) is not None

    def output(self, name: str) -> str | None:
        """Where to write a file output; None for an optional one that is skipped."""
        definition = self._algorithm.parameterDefinition(name)
        if self._parameters.get(name) in (None, "") and definition.flags() & definition.Flag.FlagOptional:
            return None
        is_layer = definition.type() == "rasterDestination"
        algorithm = self._algorithm
        path = self._read(name, algorithm.parameterAsOutputLayer if is_layer else algorithm.parameterAsFileOutput)
        if path:
            self.files[name] = path
        return path or None

    def style(self, legend: Sequence[Any], name: str = "OUTPUT") -> None:
        self._style_on_load(self._context, self.files.get(name, ""), legend)
        self._style_on_load(self._context, self.files.get("CONFIDENCE", ""), None)

    def load_with_map(self, name: str, title: str) -> None:
        """Open a table output in the project if the map goes there."""
        if name in self.files and self._context.willLoadLayerOnCompletion(self.files["OUTPUT"]):
            details = QgsProcessingContext.LayerDetails(title, self._context.project(), name)
            self._context.addLayerToLoadOnCompletion(self.files[name], details)

    def raster(self, name: str) -> Layer:
        return self._layer(self._raw(name), lambda: self._read(name, self._algorithm.parameterAsRasterLayer), name)

    def _layer(self, value: Any, load: Callable[[], Any], name: str) -> Layer:
        # A file that is not in the project has no settings there, and loading it would only cost time.
        if _names_file(value) and QgsProcessingUtils.mapLayerFromString(value, self._context, False) is None:
            return Layer(value)
        layer = load()
        if not isinstance(layer, QgsRasterLayer) or not layer.isValid():
            raise SruscError(f"{name} {value} is not a raster that QGIS can load. Check its path, or choose another.")
        return layer_of(layer, self._scratch_file, self._context, self._feedback)

    def _scratch_file(self) -> str:
        return os.path.join(self.enter_context(tempfile.TemporaryDirectory(prefix="srusc-")), "layer.tif")

    def _extra_inputs(self) -> list[Layer]:
        values = self._raw("EXTRA_INPUTS") or []
        if isinstance(values, str) and not _names_file(values):
            values = values.split(";")

        def one(value: Any) -> Layer:
            def load() -> Any:
                found = self._algorithm.parameterAsLayerList({"EXTRA_INPUTS": [value]}, "EXTRA_INPUTS", self._context)
                return found[0] if found else None

            return self._layer(value, load, "EXTRA_INPUTS")

        return [one(value) for value in (values if isinstance(values, list) else [values])]

    def _bands(self) -> list[int]:
        value = self._raw("BANDS")
        if not isinstance(value, str):
            return [] if value is None else list(self._read("BANDS", self._algorithm.parameterAsInts))
        if not re.fullmatch(r"[\d,; ]+", value):
            raise SruscError(f"BANDS is {value!r}. Give band numbers, such as 1,2,3.")
        return [int(number) for number in re.findall(r"\d+", value)]

    def features(self, name: str, field_parameter: str = "") -> tuple[Shapes, list[Any]]:
        source = self._read(name, self._algorithm.parameterAsSource)
        if source is None:
            raise SruscError(f"{name} is not a vector layer that QGIS can load. Check its path, or choose another.")
        field = self._read(field_parameter, self._algorithm.parameterAsString) if field_parameter else None
        if field is not None and source.fields().lookupField(field) < 0:
            raise SruscError(
                f"{field_parameter} must name a field of {name}. Choose one of: {', '.join(source.fields().names())}."
            )
        layer = self._read(name, self._algorithm.parameterAsVectorLayer)
        geometries, values = features_of(source, field, self.progress)
        return Shapes(geometries, wkt(source.sourceCrs()), layer.source().split("|")[0] if layer else ""), values

    def source(self) -> Source:
        extent, extent_crs = None, ""
        if self.given("EXTENT"):
            box = self._read("EXTENT", self._algorithm.parameterAsExtent)
            extent = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
            extent_crs = wkt(self._read("EXTENT", self._algorithm.parameterAsExtentCrs))
        return Source(
            self.raster("INPUT"),
            bands=self._bands(),
            extra=self._extra_inputs(),
            nodata=self.number("NODATA") if self.given("NODATA") else None,
            extent=extent,
            extent_crs=extent_crs,
            mask=self.features("MASK")[0] if self.given("MASK") else None,
            mask_raster=self.raster("MASK_RASTER") if self.given("MASK_RASTER") else None,
        )

    def options(self) -> Options:
        """From those of the clustering parameters that the algorithm has."""
        readers: dict[Callable[[str], object], tuple[str, ...]] = {
            self.integer: ("N_CLUSTERS", "MAX_CLUSTERS", "RADIUS", "NEIGHBORS", "SEED"),
            self.number: ("SIGMA", "OUTLIER_CUTOFF"),
            self.flag: ("STANDARDIZE", "REMOVE_OUTLIERS"),
            partial(self.choice, choices=METHODS): ("METHOD",),
            partial(self.choice, choices=SMOOTHING_LEVELS): ("SMOOTHING",),
        }
        has = self._algorithm.parameterDefinition
        chosen: dict[str, Any] = {
            name.lower(): read(name) for read, names in readers.items() for name in names if has(name)
        }
        return Options(**chosen)
