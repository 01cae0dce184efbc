"""How output layers look when QGIS loads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import (
    QgsColorRampShader,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

if TYPE_CHECKING:
    from ..core.write.legend import LegendEntry

# QGIS keeps only the C++ half of a post-processor alive.
_WAITING: list[_Styler] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, legend: Sequence[LegendEntry] | None) -> None:
        super().__init__()
        self._legend = legend

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsRasterLayer):
            layer.setRenderer(_confidence(layer) if self._legend is None else _classes(layer, self._legend))
            layer.triggerRepaint()
        if self in _WAITING:
            _WAITING.remove(self)


def _classes(layer: QgsRasterLayer, legend: Sequence[LegendEntry]) -> QgsPalettedRasterRenderer:
    classes = [QgsPalettedRasterRenderer.Class(entry.value, QColor(entry.hex), entry.name) for entry in legend]
    return QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)


def _confidence(layer: QgsRasterLayer) -> QgsSingleBandPseudoColorRenderer:
    ramp = QgsColorRampShader(0, 1)
    stops = ((0.0, "#7a1230"), (0.5, "#f08a24"), (1.0, "#fffbea"))
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(at, QColor(name), f"{at:g}") for at, name in stops])
    shader = QgsRasterShader(0, 1)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(1)
    return renderer


def style_on_load(context: QgsProcessingContext, path: str, legend: Sequence[LegendEntry] | None) -> None:
    """Style the raster at `path` if QGIS will load it: as classes, or with no legend as confidence."""
    if path and context.willLoadLayerOnCompletion(path):
        _WAITING.append(_Styler(legend))
        context.layerToLoadOnCompletionDetails(path).setPostProcessor(_WAITING[-1])
