"""The top of the panel: which raster, and which answers."""

from __future__ import annotations

from qgis.core import Qgis, QgsMapLayerProxyModel, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ...algorithms.support.parameters import tr
from .sources import AnswersChoice, answers_choices, homes


class Chooser(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rasters, self.answers = QgsMapLayerComboBox(), QComboBox()
        self.rasters.setFilters(getattr(Qgis, "LayerFilter", QgsMapLayerProxyModel).RasterLayer)
        self._choices: list[AnswersChoice] = []
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for title, box in ((tr("Raster"), self.rasters), (tr("Answers"), self.answers)):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            form.addRow(title, box)
        self._soon = QTimer(self)  # once the project has finished changing
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._list_answers)
        for signal in (
            self.rasters.layerChanged,
            QgsProject.instance().layersAdded,
            QgsProject.instance().layersRemoved,
        ):
            signal.connect(self._list_soon)

    def chosen(self) -> tuple[QgsRasterLayer, AnswersChoice] | None:
        if self._soon.isActive():
            self._list_answers()
        return (self.rasters.currentLayer(), self._choices[self.answers.currentIndex()]) if self._choices else None

    def showEvent(self, event: QShowEvent) -> None:
        self._list_soon()

    def _list_soon(self) -> None:
        if self.isVisible():
            self._soon.start()

    def _list_answers(self) -> None:
        self._soon.stop()
        raster = self.rasters.currentLayer()
        self._choices = [] if raster is None else answers_choices(raster)
        self.answers.clear()
        self.answers.addItems([choice.title for choice in self._choices])
        self.answers.setToolTip("" if raster is None else tr("A new file goes in {}").format(homes(raster)[0].parent))
