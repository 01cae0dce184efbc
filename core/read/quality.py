"""Quality rasters: what their codes mean, how to tell which one a raster is, and reading one as a mask."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from rasterio.windows import Window

from ..model.bands import says_nothing
from .grid import Grid
from .raster import FileBand, Raster
from .resample import read_onto

CLEAR, CLOUD, FILL = 0, 1, 2  # cloud includes its shadow
_CODES = 2**16
_SAMPLE_SIDE, _SAMPLES = 128, 5  # that many squares each way


@dataclass(frozen=True)
class Code:
    """The meaning of a quality raster's values. What is not listed is clear: land, water and snow."""

    title: str
    cloud_values: tuple[int, ...] = ()
    fill_values: tuple[int, ...] = ()
    cloud_bits: tuple[int, ...] = ()
    fill_bits: tuple[int, ...] = ()


# Bits 0 fill, 1 dilated cloud, 2 cirrus, 3 cloud, 4 cloud shadow.
QA_PIXEL = Code("Landsat QA_PIXEL", cloud_bits=(1, 2, 3, 4), fill_bits=(0,))
# 0 no data, 1 saturated or defective, 3 cloud shadow, 8 and 9 cloud, 10 thin cirrus.
SCL = Code("Sentinel-2 SCL", cloud_values=(3, 8, 9, 10), fill_values=(0, 1))
# One band for opaque cloud and one for cirrus.
MSK_CLASSI = Code("Sentinel-2 MSK_CLASSI", cloud_values=(1,))
QA60 = Code("Sentinel-2 QA60", cloud_bits=(10, 11))
# Three programs write a raster of this name, each with its own codes.
FMASK = Code("Fmask (2 shadow, 4 cloud)", cloud_values=(2, 4), fill_values=(255,))
PYTHON_FMASK = Code("python-fmask (2 cloud, 3 shadow)", cloud_values=(2, 3), fill_values=(0,))
HLS_FMASK = Code("HLS Fmask", cloud_bits=(1, 2, 3), fill_values=(255,))

_QUALITY_NAME = re.compile(
    r"\b(b?qa\d*|qc\d*|qai|quality|scl|c?fmask|udm2?|flags?|msk|(cloud|data|snow|shadow) ?(mask|prob\w*)|mask|"
    r"cldprb|snwprb|radsat|scene classification|pixel reliability|summaryqa|detailedqa|state (1km|500m))\b"
)


def _spaced(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower())


def names_quality(description: str) -> bool:
    """Whether a band's description says that it holds flags."""
    return bool(_QUALITY_NAME.search(_spaced(description)))


def file_names_quality(path: str) -> bool:
    """Likewise for a file. Only the end of its name counts, as "B04_cloud_mask_applied" is an image."""
    stem = re.sub(r"( \d+m| b00)+$", "", _spaced(os.path.splitext(os.path.basename(path))[0]))
    found = re.search(r"\b(qa (pixel|radsat|aerosol)|(cloud|pixel|st) qa|bqa|qa60|scl|c?fmask|udm2?|msk \w+)$", stem)
    return bool(found)


@lru_cache(maxsize=16)
def verdicts(code: Code) -> np.ndarray:
    """CLEAR, CLOUD or FILL for each 16-bit value, and FILL once more for a missing one."""
    values, table = np.arange(_CODES), np.full(_CODES + 1, FILL, np.uint8)
    cloud, fill = (
        np.isin(values, listed) | (values & sum(1 << bit for bit in bits) > 0)
        for listed, bits in ((code.cloud_values, code.cloud_bits), (code.fill_values, code.fill_bits))
    )
    table[:-1] = np.select([fill, cloud], [FILL, CLOUD], CLEAR)
    return table


def _as_codes(raster: Raster) -> Raster:
    """Codes are read as stored. Exports often declare 0 as nodata, also where it means clear."""
    bands = [replace(band, scale=1.0, offset=0.0, fills=tuple(filter(None, band.fills))) for band in raster.bands]
    return replace(raster, bands=tuple(bands))


@dataclass(frozen=True)
class Screen:
    """A raster that says which pixels to use. With no code, those where it is neither 0 nor missing."""

    raster: Raster
    code: Code | None = None
    numbers: tuple[int, ...] = (1,)

    @classmethod
    def decoding(cls, raster: Raster, code: Code, numbers: tuple[int, ...] = (1,)) -> Screen:
        return cls(_as_codes(raster), code, numbers)

    def judge(self, dataset: Any, grid: Grid, window: Window) -> np.ndarray:
        """CLEAR, CLOUD or FILL for each pixel of a `window` of `grid`."""
        marks = np.empty((len(self.numbers), window.height, window.width), np.float32 if self.code else float)
        read_onto(self.raster, dataset, self.numbers, grid, window, marks)
        if self.code is None:
            return (np.nan_to_num(marks[0]) == 0) * np.uint8(FILL)
        return verdicts(self.code).take(np.fmax(np.fmin(marks, _CODES), -1).astype(np.int32)).max(axis=0)


def is_qa_pixel(values: np.ndarray) -> bool:
    """Whether these distinct values are like QA_PIXEL's, where a flag is set just if its confidence is high."""
    codes = values[values > 1].astype(np.int64)
    agree = (codes < _CODES) & (codes & 1 == 0)
    for flag, first_bit in ((3, 8), (4, 10), (5, 12)):  # cloud, shadow and snow
        confidence = codes >> first_bit & 3
        agree &= (confidence > 0) & ((codes >> flag & 1 == 1) == (confidence == 3))
    return bool(len(codes) and agree.all())


def _fmask(values: set[float], band: FileBand, name: str) -> Code | None:
    if not values <= set(range(256)):
        return None
    if "hls" in name.split() or max(values - {255}, default=0) > 5:
        return HLS_FMASK
    # Shadow with no cloud is unlikely, so 2 without 4 is python-fmask's cloud.
    by_python = 5 in values or (1 in values and (0 in band.fills or (2 in values and not values & {4, 255})))
    return PYTHON_FMASK if by_python else FMASK


def _code_of(band: FileBand, name: str, values: np.ndarray, *, beside_image: bool) -> Code | None:
    """The code that the name suggests, if the values bear it out. A mask of 0 and 1 made from SCL keeps its name."""
    found = set(values.tolist())
    if np.any(values != np.rint(values)):
        return None
    two_valued = found <= {0, 1} or found <= {0, 255}
    if is_qa_pixel(values) or ("qa pixel" in name and not two_valued):
        return QA_PIXEL
    if re.search(r"\b(scl|scene classification)\b", name) and found <= set(range(12)) and not two_valued:
        return SCL
    if re.search(r"\bqa60\b", name) and found <= {0, 1024, 2048, 3072}:
        return QA60
    if re.search(r"\bc?fmask\d*\s*$" if two_valued else r"\bc?fmask\d*\b", name):
        return _fmask(found, band, name)
    return FMASK if beside_image and found <= {0, 1, 2, 3, 4, 255} and found >= {0, 4} else None


def sample_values(raster: Raster, number: int) -> np.ndarray:
    """The distinct stored values in squares spread over a band; in all of a small one."""
    raster, found = _as_codes(raster), []

    def spans(size: int) -> list[tuple[int, int]]:
        if size <= _SAMPLES * _SAMPLE_SIDE:
            return [(0, size)]
        return [(int(start), _SAMPLE_SIDE) for start in np.linspace(0, size - _SAMPLE_SIDE, _SAMPLES)]

    with raster.open() as dataset:
        for top, height in spans(raster.grid.height):
            for left, width in spans(raster.grid.width):
                values = np.empty((1, height, width))
                raster.read(dataset, [number], Window(left, top, width, height), values)
                found.append(np.unique(values[~np.isnan(values)]))
    return np.unique(np.concatenate(found))


def as_screen(raster: Raster) -> Screen:
    """A mask raster, decoded if it is a quality raster or has a quality band."""
    stem = os.path.splitext(os.path.basename(raster.path))[0]
    if "msk classi" in _spaced(stem) and len(raster.bands) == 3:
        return Screen.decoding(raster, MSK_CLASSI, (1, 2))
    last = raster.bands[-1]
    if len(raster.bands) == 1:
        suspects = [(last, f"{stem} {'' if says_nothing(last.name) else last.name}")]
    else:
        suspects = [(band, band.name) for band in raster.bands if names_quality(band.name)]
        suspects += [(last, "")] if says_nothing(last.name) else []
    for band, name in suspects:
        values = sample_values(raster, band.number)
        if len(values) and (code := _code_of(band, _spaced(name), values, beside_image=len(raster.bands) > 3)):
            return Screen.decoding(raster, code, (band.number,))
    return Screen(raster)
