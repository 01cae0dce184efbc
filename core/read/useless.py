"""Bands that measure nothing, and images that are maps already."""

from __future__ import annotations

import numpy as np

from ..errors import SruscError
from ..model.bands import is_file_name, says_nothing
from .palette import ColourRaster
from .quality import file_names_quality, is_qa_pixel, names_quality
from .raster import Raster
from .stack import Stack
from .survey import Survey

QUALITY = "quality flags"
_LOOKED_AT = 20_000  # probes
_MOST_FLAGS, _MOST_CLASSES = 40, 64


def _may_drop(stack: Stack) -> list[bool]:
    """A band that the user chose by number is wanted, whatever it holds."""
    return [not (stack.source.as_is or (layer.raster == 0 and len(stack.source.bands))) for layer in stack.layers]


def _names_flags(name: str, raster: Raster) -> bool:
    if is_file_name(name) or says_nothing(name):
        return len(raster.bands) <= 3 and file_names_quality(raster.path)
    return names_quality(name) or (len(raster.bands) == 1 and file_names_quality(raster.path))


def declared_useless(stacks: list[Stack]) -> dict[int, str]:
    """The reason for dropping each band that its file or its name gives away, by index."""
    first = stacks[0]
    named = [
        droppable and band.wavelength is None and _names_flags(band.name, first.rasters[layer.raster])
        for layer, band, droppable in zip(first.layers, first.file_bands, _may_drop(first))
    ]
    flagged = np.any([stack.flagged_bad for stack in stacks], axis=0)
    # With nothing else there, the flags are what the user means to cluster.
    reasons = dict.fromkeys(np.flatnonzero(named).tolist(), QUALITY) if not all(named) else {}
    return {**reasons, **dict.fromkeys(np.flatnonzero(flagged).tolist(), "flagged bad")}


def found_useless(stacks: list[Stack], surveys: list[Survey]) -> dict[int, str]:
    """Likewise from the values."""
    low, high = np.fmin.reduce([s.low for s in surveys]), np.fmax.reduce([s.high for s in surveys])
    reasons = {index: QUALITY for stack, found in zip(stacks, surveys) for index in _unnamed_flags(stack, found)}
    reasons.update(dict.fromkeys(np.flatnonzero(low == high).tolist(), "constant"))
    return {**reasons, **dict.fromkeys(np.flatnonzero(np.isnan(low)).tolist(), "empty")}


def nothing_left(stack: Stack, reasons: list[str]) -> SruscError:
    return SruscError(
        f"{stack.path} has nothing to cluster: every band is {' or '.join(sorted(set(reasons)))}. "
        "Choose a raster, bands or an area with variation, and check the nodata value."
    )


def _distinct(values: np.ndarray) -> np.ndarray:
    return np.unique(values[~np.isnan(values)])


def _neighbours(found: Survey, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values of each two probes that lie side by side."""
    beside = (np.diff(found.places, axis=0) == (0, found.stride)).all(axis=1) & ~np.isnan(values[1:] + values[:-1])
    return values[:-1][beside], values[1:][beside]


def _is_patchy(found: Survey, values: np.ndarray) -> bool:
    """Whether neighbours agree well beyond chance, as classes do and a dead detector's noise does not."""
    left, right = _neighbours(found, values)
    if len(left) < 20:
        return False
    chance = float(np.sum((np.unique(left, return_counts=True)[1] / len(left)) ** 2))
    return bool(np.mean(left == right) > chance + 0.25 * (1 - chance))


def _are_flags(values: np.ndarray) -> bool:
    if not 2 <= len(values) <= _MOST_FLAGS or values[0] < 0 or values[-1] >= 2**16 or np.any(values % 1):
        return False
    codes = set(values.astype(int).tolist()) - {255}
    single_bits = all(code & (code - 1) == 0 for code in codes) and 0 in codes
    classes = max(codes) <= 11 and min(codes) <= 4  # Fmask and SCL
    return single_bits or classes or is_qa_pixel(values)


def _unnamed_flags(stack: Stack, found: Survey) -> list[int]:
    """Bands with no name, at the end of a stack of measurements, that hold the codes of a quality band."""
    probes, flags = found.probes[:: max(1, len(found.probes) // _LOOKED_AT)], []
    for index, droppable in reversed(list(enumerate(_may_drop(stack)))):
        layer = stack.layers[index]
        # A file of its own was added on purpose, and may be a layer such as soil types.
        unnamed = says_nothing(layer.band.name) or layer.band.name.endswith(f":{layer.number}")
        if not (index and droppable and unnamed and layer.band.wavelength is None):
            break
        if found.low[index] == found.high[index] or np.isnan(found.low[index]):
            continue
        if len(_distinct(probes[:, index])) > _MOST_FLAGS:
            break
        if not (_are_flags(_distinct(found.probes[:, index])) and _is_patchy(found, found.probes[:, index])):
            break
        flags.append(index)
    others = range(min(flags, default=0))
    return flags if flags and np.median([len(_distinct(probes[:, i])) for i in others]) > _MOST_FLAGS else []


def looks_classified(stack: Stack, found: Survey) -> str:
    """A warning if the image seems to be a classification, or a picture of one; else empty."""
    bands = stack.file_bands
    picture = len(bands) <= 3 and all(band.dtype == "uint8" for band in bands)
    if stack.source.as_is or not (len(bands) == 1 or picture):
        return ""
    values = found.probes.astype(float) @ 256.0 ** np.arange(len(bands))
    if len(_distinct(values[:: max(1, len(values) // _LOOKED_AT)])) > _MOST_CLASSES:
        return ""
    classes = _distinct(values)
    if len(classes) > _MOST_CLASSES or np.any(classes % 1) or not _is_patchy(found, values):
        return ""
    # A coarse measurement, such as a thermal band, moves a step at a time. Classes jump.
    steps = np.abs(np.subtract(*(np.searchsorted(classes, side) for side in _neighbours(found, values))))
    ordered = len(classes) > 8 and np.count_nonzero(steps == 1) > 0.7 * np.count_nonzero(steps)
    if ordered and not isinstance(stack.rasters[0], ColourRaster):
        return ""
    return (
        f"{stack.path} looks like a classification, not an image: it has only {len(classes)} different values, in "
        "patches. Clustering would only merge classes whose numbers or colours are close. Give the image instead."
    )
