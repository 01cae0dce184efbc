"""The engine and raster I/O. Never imports QGIS or Qt."""
