"""Vector parameters, and their features as plain data."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ...core.errors import SruscError
from ...core.progress import Progress
from ...core.read.source import Shapes
from .layers import is_null, wkt
from .parameters import define
from .run import Run


def vector_reference(*, optional: bool) -> list[Definition]:
    return [
        define(
            QgsProcessingParameterFeatureSource,
            "REFERENCE_VECTOR",
            "Reference points or polygons",
            "Places whose land cover you know, in any CRS.",
            types=[QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorPolygon],
            optional=optional,
        ),
        define(
            QgsProcessingParameterField,
            "CLASS_FIELD",
            "Class field",
            "The field with each feature's class, as text or a number. Features with none are skipped.",
            parentLayerParameterName="REFERENCE_VECTOR",
            optional=optional,
        ),
    ]


def read_features(run: Run, name: str, field_parameter: str = "") -> tuple[Shapes, list[Any]]:
    source = run.read(name, run.algorithm.parameterAsSource)
    if source is None:
        raise SruscError(f"{name} is not a vector layer that QGIS can load. Check its path, or choose another.")
    field = run.read(field_parameter, run.algorithm.parameterAsString) if field_parameter else None
    if field is not None and source.fields().lookupField(field) < 0:
        raise SruscError(
            f"{field_parameter} must name a field of {name}. Choose one of: {', '.join(source.fields().names())}."
        )
    layer = run.read(name, run.algorithm.parameterAsVectorLayer)
    geometries, values = features_of(source, field, run.progress)
    return Shapes(geometries, wkt(source.sourceCrs()), layer.source().split("|")[0] if layer else ""), values


def features_of(
    source: QgsProcessingFeatureSource, field: str | None, progress: Progress
) -> tuple[list[Any], list[Any]]:
    """GeoJSON geometries, and their values of `field` as text."""
    geometries, values = [], []
    # Rasterising copes with invalid rings, so they need not stop the run.
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        progress.check()
        geometry = feature.geometry()
        if not geometry.isEmpty():
            geometry.convertToStraightSegment()
            geometries.append(json.loads(geometry.asJson()))
            value = None if field is None else feature[field]
            values.append(None if is_null(value) else str(value))
    return geometries, values
