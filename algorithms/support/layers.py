"""QGIS layers as plain data, with the settings that exist only in the project."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
)
from qgis.PyQt.QtCore import Qt, QVariant

from ...core.errors import Cancelled, SruscError
from ...core.read.source import Layer

_WEB_PROVIDERS = ("wms", "wcs", "arcgismapserver", "arcgisimageserver")


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, QVariant) and value.isNull())


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else ""


def layer_of(
    layer: QgsRasterLayer,
    scratch_file: Callable[[], str],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> Layer:
    provider = layer.dataProvider()
    if layer.providerType() in _WEB_PROVIDERS or not provider.xSize():
        raise SruscError(
            f"{layer.name()} is a web map or tile layer, which has no fixed grid of measurements. Right-click it, "
            "choose Export > Save As, save the area you need as a GeoTIFF, and use that file."
        )
    if layer.providerType() == "gdal":
        parts = QgsProviderRegistry.instance().decodeUri("gdal", layer.source())
        path = layer.source().split("|option:")[0] if parts.get("openOptions") else layer.source()
    else:
        path = _export(layer, scratch_file(), context, feedback)
    bands = range(1, layer.bandCount() + 1)
    return Layer(
        path,
        crs=wkt(layer.crs()) if layer.crs() != provider.crs() else "",
        nodata_ranges={
            band: [
                (_bound(span.min(), -math.inf), _bound(span.max(), math.inf))
                for span in provider.userNoDataValues(band)
            ]
            for band in bands
        },
        ignore_nodata=[b for b in bands if provider.sourceHasNoDataValue(b) and not provider.useSourceNoDataValue(b)],
    )


def _bound(value: float, open_end: float) -> float:
    return open_end if math.isnan(value) else value


def _export(layer: QgsRasterLayer, path: str, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> str:
    """Have QGIS compute a layer that is no file, such as a virtual raster, into one."""
    feedback.setProgressText(f"Reading {layer.name()} through QGIS")
    provider, pipe, watcher = layer.dataProvider(), QgsRasterPipe(), QgsRasterBlockFeedback()
    pipe.set(provider.clone())
    feedback.canceled.connect(watcher.cancel, Qt.ConnectionType.DirectConnection)
    try:
        grid = (provider.xSize(), provider.ySize(), provider.extent(), provider.crs())
        failure = QgsRasterFileWriter(path).writeRaster(pipe, *grid, context.transformContext(), watcher)
    finally:
        feedback.canceled.disconnect(watcher.cancel)
    if feedback.isCanceled():
        raise Cancelled()
    if failure != QgsRasterFileWriter.WriterError.NoError:
        raise SruscError(
            f"QGIS could not read {layer.name()}. Check its sources, or export it as a GeoTIFF and use that."
        )
    return path
