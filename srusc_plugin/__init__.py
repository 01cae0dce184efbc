"""The QGIS plugin: entry point, provider and layer styling."""
