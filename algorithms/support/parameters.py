"""Parameter definitions, each with its help, and the sets that several algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)
from qgis.core import QgsProcessingParameterDefinition as Definition
from qgis.PyQt.QtCore import QCoreApplication

from ...core.options import LARGEST_SEED, METHODS, MOST_CLUSTERS, Options

_SOURCE = QgsProcessing.SourceType
_DEFAULTS = Options()


def tr(text: str) -> str:
    return str(QCoreApplication.translate("srusc", text))


def define(kind: Any, name: str, title: str, text: str, *, advanced: bool = False, **keywords: Any) -> Definition:
    definition = kind(name, tr(title), **keywords)
    definition.setHelp(tr(text))
    if advanced:
        definition.setFlags(definition.flags() | Definition.Flag.FlagAdvanced)
    return definition


def integer(
    name: str, title: str, text: str, default: int, low: int, high: int, *, advanced: bool = False
) -> Definition:
    limits = {"defaultValue": default, "minValue": low, "maxValue": high}
    kind = QgsProcessingParameterNumber.Type.Integer
    return define(QgsProcessingParameterNumber, name, title, text, advanced=advanced, type=kind, **limits)


def real(name: str, title: str, text: str, **keywords: Any) -> Definition:
    kind = QgsProcessingParameterNumber.Type.Double
    return define(QgsProcessingParameterNumber, name, title, text, advanced=True, type=kind, **keywords)


def choice(
    name: str, title: str, text: str, options: Sequence[str], default: str, *, advanced: bool = False
) -> Definition:
    listed = {"options": [tr(option.capitalize()) for option in options], "defaultValue": options.index(default)}
    return define(QgsProcessingParameterEnum, name, title, text, advanced=advanced, **listed)


def raster(name: str, title: str, text: str, **keywords: Any) -> Definition:
    return define(QgsProcessingParameterRasterLayer, name, title, text, **keywords)


def raster_output(name: str, title: str, text: str, **keywords: Any) -> Definition:
    return define(QgsProcessingParameterRasterDestination, name, title, text, **keywords)


def file_output(name: str, title: str, text: str, kind: str, *, by_default: bool) -> Definition:
    keywords: dict[str, Any] = {"fileFilter": tr(kind), "optional": True, "createByDefault": by_default}
    return define(QgsProcessingParameterFileDestination, name, title, text, **keywords)


def number_output(name: str, title: str) -> QgsProcessingOutputNumber:
    return QgsProcessingOutputNumber(name, tr(title))


def report_output(text: str) -> Definition:
    return file_output("REPORT", "Report", text, "HTML files (*.html)", by_default=True)


def confidence_output() -> Definition:
    text = "From 0 to 1: how well each pixel's spectrum and neighbours back its label. Check the low places first."
    return raster_output("CONFIDENCE", "Confidence", text, optional=True, createByDefault=False)


def seed() -> Definition:
    return integer("SEED", "Random seed", "The same seed gives the same result.", 0, 0, LARGEST_SEED, advanced=True)


def input_raster() -> Definition:
    return raster("INPUT", "Input raster", "An image with one or many bands. The map lies on its grid.")


def input_choices() -> list[Definition]:
    return [
        define(
            QgsProcessingParameterBand,
            "BANDS",
            "Bands (all if none are chosen)",
            "The bands of the input raster to use. Empty, constant and bad-flagged bands are dropped in any case.",
            parentLayerParameterName="INPUT",
            optional=True,
            allowMultiple=True,
        ),
        define(
            QgsProcessingParameterMultipleLayers,
            "EXTRA_INPUTS",
            "More rasters to add as bands",
            "For scenes that come as one file a band. Other resolutions and CRSs are resampled to the input's grid.",
            layerType=_SOURCE.TypeRaster,
            optional=True,
        ),
        define(
            QgsProcessingParameterExtent,
            "EXTENT",
            "Extent",
            "Map only this rectangle, given in any CRS. The output is cropped to it.",
            optional=True,
        ),
        define(
            QgsProcessingParameterFeatureSource,
            "MASK",
            "Mask polygons",
            "Only pixels whose centres lie inside these polygons are fitted and labelled.",
            types=[_SOURCE.TypeVectorPolygon],
            optional=True,
        ),
        raster(
            "MASK_RASTER",
            "Mask raster",
            "Pixels where this raster is 0 or nodata, such as clouds, are neither fitted nor labelled.",
            optional=True,
            advanced=True,
        ),
        real(
            "NODATA",
            "Undeclared nodata value",
            "A stored value, such as 0 or -9999, to treat as missing in all bands, besides any that the file declares.",
            optional=True,
        ),
    ]


def max_clusters() -> Definition:
    text = "The largest number of clusters that the estimate considers."
    return integer("MAX_CLUSTERS", "Most clusters to consider", text, _DEFAULTS.max_clusters, 2, MOST_CLUSTERS)


def method_choices() -> list[Definition]:
    return [
        define(
            QgsProcessingParameterBoolean,
            "STANDARDIZE",
            "Bands are in unlike units",
            "Gives every band the same weight. Tick it for a stack that includes elevation, temperature or indices.",
            defaultValue=_DEFAULTS.standardize,
        ),
        choice(
            "METHOD",
            "Method",
            "Regions suits any raster. Pixels is the published method, for some tens of thousands of pixels.",
            METHODS,
            _DEFAULTS.method,
            advanced=True,
        ),
        integer(
            "RADIUS",
            "Window half-width in pixels (0 = automatic)",
            "Places farther apart than this are linked less (regions) or not at all (pixels).",
            0,
            0,
            10**9,
            advanced=True,
        ),
        real(
            "SIGMA",
            "Sigma (pixel method; 0 = automatic)",
            "The spectral difference, in the raster's units, over which pixels stop counting as alike.",
            defaultValue=0,
            minValue=0,
        ),
        define(
            QgsProcessingParameterBoolean,
            "REMOVE_OUTLIERS",
            "Set outliers aside while fitting",
            "Stops stray pixels from taking clusters of their own. They are still labelled.",
            defaultValue=_DEFAULTS.remove_outliers,
            advanced=True,
        ),
        real(
            "OUTLIER_CUTOFF",
            "Outlier cutoff (pixel method; 0 = automatic)",
            "A pixel is an outlier if its path distance to its 20th neighbour, in the raster's units, reaches this.",
            defaultValue=0,
            minValue=0,
        ),
        integer(
            "NEIGHBORS",
            "Spectral neighbours (0 = automatic)",
            "How many of the most similar spectra a path may step to. It rarely needs changing.",
            0,
            0,
            1000,
            advanced=True,
        ),
        seed(),
    ]


def evidence_outputs() -> list[Any]:
    return [
        report_output("The suggested number of clusters and its evidence, with a preview, areas and spectra."),
        file_output(
            "SUMMARY",
            "Summary",
            "The settings used, eigenvalues, gaps and cluster sizes, for scripts.",
            "JSON files (*.json)",
            by_default=True,
        ),
        number_output("CLUSTER_COUNT", "Number of clusters"),
    ]


def vector_reference(*, optional: bool) -> list[Definition]:
    return [
        define(
            QgsProcessingParameterFeatureSource,
            "REFERENCE_VECTOR",
            "Reference points or polygons",
            "Places whose land cover you know, in any CRS.",
            types=[_SOURCE.TypeVectorPoint, _SOURCE.TypeVectorPolygon],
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
