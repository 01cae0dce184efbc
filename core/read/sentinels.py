"""Values such as -9999, which stand for "missing" wherever they are, in files that do not say so."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Callable

import numpy as np

from ..progress import Progress
from .products.product import ProductRaster
from .stack import Stack
from .survey import Survey

_BELOW = (-99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -28672, -32767, -32768, -99999, -999999, -9999999)
_SENTINELS = (*_BELOW, 1 - 2**31, -(2**31), -(2**63), 9999, 99999, 999999, 2**31 - 1, 2**32 - 1, 2**63 - 1, 2**64 - 1)
# In unsigned numbers these may as well be a sensor at its limit, over a bright roof.
_LIMITS = (32767, 65535)


def _outliers(
    stack: Stack, found: Survey, candidates: tuple[float, ...], widths: Callable[[float, str], float]
) -> tuple[dict[float, list[int]], list[float]]:
    """The bands in which each candidate lies far off from all other values; and candidates that do so in none."""
    far: dict[float, list[int]] = {}
    near, read_as = [], {}
    for index, band in enumerate(stack.file_bands):
        if isinstance(stack.rasters[stack.layers[index].raster], ProductRaster):
            continue
        key = (band.dtype, band.scale, band.offset, band.divisor)
        if key not in read_as:
            read_as[key] = {band.value_of(value, found.probes.dtype): value for value in candidates}
        ends = [float(end) for end in (found.low[index], found.high[index]) if float(end) in read_as[key]]
        if not ends:
            continue
        column = found.probes[:, index]
        suspect = np.isin(column, np.array(list(read_as[key]), column.dtype))
        rest = column[~suspect & ~np.isnan(column)].astype(float)
        for value in {*ends, *np.unique(column[suspect]).tolist()}:
            stored = read_as[key][value]
            if _stands_apart(value, rest, widths(stored, band.dtype)) or (stored < -99 and not len(rest)):
                far.setdefault(stored, []).append(index)
            elif value in ends:
                near.append(stored)
    return far, [stored for stored in dict.fromkeys(near) if stored not in far]


def _stands_apart(value: float, rest: np.ndarray, widths: float) -> bool:
    return len(rest) > 0 and bool(max(rest.min() - value, value - rest.max()) > np.ptp(rest) * widths)


def _widths(stored: float, dtype: str) -> float:
    """By how many times the range of a band's other values a sentinel must lie off."""
    if stored in _LIMITS and dtype != "int16":
        return 1000  # which no 16-bit image of any contrast allows
    # Measurements often have a long upper tail, and radar in decibels a lower one that nears -99.
    return 0.2 if stored < -99 else 1


def without_sentinels(stack: Stack, found: Survey, progress: Progress) -> Stack:
    """The same stack if it has none."""
    far, near = _outliers(stack, found, (*_SENTINELS, *_LIMITS), _widths)
    for stored in near:
        if stored <= -9999:
            progress.warn(may_be_fill(stack, stored, "as the lowest of a band"))
    rasters = list(stack.rasters)
    for stored, indices in far.items():
        if stack.source.as_is:
            progress.warn(may_be_fill(stack, stored, "in places"))
            continue
        progress.decide(
            f"The value {stored:.10g} in {os.path.basename(stack.path)} lies far from all others and was taken for "
            "nodata, which the file does not declare. AS_IS keeps it as data."
        )
        # What is fill in one band of a file is fill in them all.
        for index, layer in enumerate(stack.layers):
            raster = rasters[layer.raster]
            band = raster.bands[layer.number - 1]
            same_file = any(stack.layers[other].raster == layer.raster for other in indices)
            if index in indices or (same_file and stored <= -999):
                bands = [replace(b, fills=(*b.fills, stored)) if b is band else b for b in raster.bands]
                rasters[layer.raster] = replace(raster, bands=tuple(bands))
    return replace(stack, rasters=tuple(rasters)) if far and not stack.source.as_is else stack


def warn_of_limits(stack: Stack, found: Survey, progress: Progress) -> None:
    for stored, indices in _outliers(stack, found, _LIMITS, lambda *_: 1)[0].items():
        if len(indices) == len(stack.layers):
            progress.warn(may_be_fill(stack, stored, "in every band in places"))


def may_be_fill(stack: Stack, stored: float, where: str) -> str:
    value = f"{stored:.10g}"
    return (
        f"{stack.path} has the value {value} {where}, which looks like fill that the file does not declare. "
        f"It was used as data. If it is fill, run again with NODATA={value}."
    )
