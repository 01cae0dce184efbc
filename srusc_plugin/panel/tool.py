"""The map tool: a click chooses a place, and a drag pans."""

from __future__ import annotations

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication


class PlaceTool(QgsMapTool):
    clicked = pyqtSignal(QgsPointXY)
    released = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._pressed: QPoint | None = None
        self._dragging = False
        self._before: QgsMapTool | None = None

    def take(self) -> None:
        if self.canvas().mapTool() is not self:
            self._before = self.canvas().mapTool()
            self.canvas().setMapTool(self)

    def give_back(self) -> None:
        """To the tool that was in use before, unless the user has chosen another since."""
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._before is not None and not sip.isdeleted(self._before):
                self.canvas().setMapTool(self._before)
        self._before = None

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._pressed = event.pixelPoint() if event.button() == Qt.MouseButton.LeftButton else None

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._pressed is not None:
            self._dragging |= (event.pixelPoint() - self._pressed).manhattanLength() >= QApplication.startDragDistance()
            if self._dragging:
                self.canvas().panAction(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._dragging:
            self.canvas().panActionEnd(event.pixelPoint())
        elif self._pressed is not None:
            self.clicked.emit(event.mapPoint())
        self._pressed, self._dragging = None, False
        self.released.emit()
