"""One run of an algorithm: its parameter values, its progress and where its outputs go."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProperty,
)

from ...core.progress import Progress
from .layers import is_null

Value = TypeVar("Value")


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
        self.algorithm, self._parameters, self.context = algorithm, parameters, context
        self.feedback, self._style_on_load = feedback, style_on_load
        self.files: dict[str, str] = {}  # the file outputs asked for
        self.progress = Progress(
            on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
            on_message=feedback.setProgressText,
            on_warning=feedback.pushWarning,
            is_cancelled=feedback.isCanceled,
        )

    def read(self, name: str, getter: Callable[[dict[str, Any], str, QgsProcessingContext], Value]) -> Value:
        return getter(self._parameters, name, self.context)

    def integer(self, name: str) -> int:
        return self.read(name, self.algorithm.parameterAsInt)

    def number(self, name: str) -> float:
        return self.read(name, self.algorithm.parameterAsDouble)

    def flag(self, name: str) -> bool:
        return self.read(name, self.algorithm.parameterAsBoolean)

    def choice(self, name: str, choices: Sequence[str]) -> str:
        return choices[self.read(name, self.algorithm.parameterAsEnum)]

    def file(self, name: str) -> str:
        return self.read(name, self.algorithm.parameterAsFile)

    def raw(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if is_null(value) or value in ("", []) else value

    def given(self, name: str) -> bool:
        return self.raw(name) is not None

    def output(self, name: str) -> str | None:
        """Where to write a file output; None for an optional one that is skipped."""
        definition = self.algorithm.parameterDefinition(name)
        if self._parameters.get(name) in (None, "") and definition.flags() & definition.Flag.FlagOptional:
            return None
        is_layer = definition.type() == "rasterDestination"
        algorithm = self.algorithm
        path = self.read(name, algorithm.parameterAsOutputLayer if is_layer else algorithm.parameterAsFileOutput)
        if path:
            self.files[name] = path
        return path or None

    def style(self, legend: Sequence[Any], name: str = "OUTPUT") -> None:
        self._style_on_load(self.context, self.files.get(name, ""), legend)
        self._style_on_load(self.context, self.files.get("CONFIDENCE", ""), None)

    def load_with_map(self, name: str, title: str) -> None:
        """Open a table output in the project if the map goes there."""
        if name in self.files and self.context.willLoadLayerOnCompletion(self.files["OUTPUT"]):
            details = QgsProcessingContext.LayerDetails(title, self.context.project(), name)
            self.context.addLayerToLoadOnCompletion(self.files[name], details)

    def scratch_file(self) -> str:
        return os.path.join(self.enter_context(tempfile.TemporaryDirectory(prefix="srusc-")), "layer.tif")
