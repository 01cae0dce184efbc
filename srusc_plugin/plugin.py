"""What QGIS loads and unloads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.gui import QgisInterface

from .provider import SruscProvider

if TYPE_CHECKING:
    from .panel.launcher import Launcher


class SruscPlugin:
    def __init__(self, iface: QgisInterface | None) -> None:
        self._iface = iface
        self._provider: SruscProvider | None = None
        self.launcher: Launcher | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = SruscProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None and self.launcher is None:
            from .panel.launcher import Launcher

            self.launcher = Launcher(self._iface)

    def unload(self) -> None:
        if self.launcher is not None:
            self.launcher.remove()
            self.launcher = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("srusc")
            self._provider = None
