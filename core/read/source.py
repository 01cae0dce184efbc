"""What to read, as plain data that can be sent to another process."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Union


@dataclass(frozen=True)
class Layer:
    """A raster file, with what a QGIS layer may know about it that the file does not."""

    path: str
    crs: str = ""  # WKT; replaces the file's
    nodata_ranges: Mapping[int, Sequence[tuple[float, float]]] = field(default_factory=dict)  # by band number
    ignore_nodata: Sequence[int] = ()  # bands whose declared nodata is switched off


@dataclass(frozen=True)
class Shapes:
    """GeoJSON geometries and their CRS. With no CRS they are in the raster's coordinates."""

    geometries: Sequence[Mapping[str, Any]]
    crs: str = ""
    path: str = ""  # of the file that they came from, which no output may replace


RasterLike = Union[str, "os.PathLike[str]", Layer]


def as_layer(raster: RasterLike) -> Layer:
    return raster if isinstance(raster, Layer) else Layer(os.fspath(raster))


@dataclass(frozen=True)
class Source:
    """A raster, and the choice of bands and area to use from it."""

    raster: RasterLike
    bands: Sequence[int] = ()  # of `raster`, from 1; all if empty
    extra: Sequence[RasterLike] = ()  # more bands, resampled to the grid of `raster`
    nodata: float | None = None  # a fill value that the files do not declare
    extent: tuple[float, float, float, float] | None = None  # xmin, ymin, xmax, ymax
    extent_crs: str = ""
    mask: Shapes | None = None
    mask_raster: RasterLike | None = None


SourceLike = Union[RasterLike, Source]


def as_source(source: SourceLike) -> Source:
    return source if isinstance(source, Source) else Source(source)
