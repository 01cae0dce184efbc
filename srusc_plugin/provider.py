"""The `srusc` entry in the Processing Toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..algorithms.apply_model import ApplyModel
from ..algorithms.assess_accuracy import AssessAccuracy
from ..algorithms.cluster import Cluster
from ..algorithms.estimate_clusters import EstimateClusters
from ..algorithms.name_clusters import NameClusters
from ..algorithms.sample_scene import SampleScene
from ..algorithms.support.base import icon_path
from .styling import style_on_load


class SruscProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "srusc"

    def name(self) -> str:
        return "SRUSC"

    def longName(self) -> str:
        return "SRUSC unsupervised classification"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("srusc")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        for algorithm in (Cluster, EstimateClusters, ApplyModel, NameClusters, AssessAccuracy, SampleScene):
            self.addAlgorithm(algorithm(style_on_load))
