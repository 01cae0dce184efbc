"""One raster file: its bands, and every form in which it can say that a value is missing."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ..errors import SruscError
from . import envi
from .gdal import GDAL_ERRORS, only_subdataset, open_raster
from .grid import Grid
from .source import Layer

# No measurement is this large, and the usual fills (1e20, 9.97e36, 3.4e38) all are.
_EXTREME = 9.9e19
_NANOMETRES = {"nm": 1.0, "na": 1.0, "um": 1e3, "µm": 1e3, "μm": 1e3, "mi": 1e3}


@dataclass(frozen=True)
class FileBand:
    number: int
    name: str
    wavelength: float | None
    flagged_bad: bool
    is_alpha: bool
    dtype: str
    scale: float
    offset: float
    fills: tuple[float, ...]  # stored values that mean missing
    fill_ranges: tuple[tuple[float, float], ...]
    has_own_mask: bool


@dataclass(frozen=True)
class Raster:
    path: str
    grid: Grid
    bands: tuple[FileBand, ...]
    has_shared_mask: bool
    block: tuple[int, int]  # the rows and columns that the file stores together
    block_bytes: int
    files: tuple[str, ...]

    def read(self, dataset: DatasetReader, numbers: Sequence[int], window: Window, out: np.ndarray) -> None:
        """Fill float `out` with those bands' scaled values, and NaN where they are missing."""
        bands = [self.bands[number - 1] for number in numbers]
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                if len({band.dtype for band in bands}) == 1:
                    stored = dataset.read(list(numbers), window=window)
                else:
                    stored = [dataset.read(number, window=window) for number in numbers]
                for band, values, plane in zip(bands, stored, out):
                    _decode(band, values, plane)
                    if band.has_own_mask:
                        plane[dataset.read_masks(band.number, window=window) == 0] = np.nan
            if self.has_shared_mask:
                out[:, dataset.read_masks(numbers[0], window=window) == 0] = np.nan
            for band in self.bands:
                if band.is_alpha and band.number not in numbers:
                    out[:, dataset.read(band.number, window=window) == 0] = np.nan
        except GDAL_ERRORS as error:
            raise _damaged(self.path, error) from error


def _damaged(path: str, error: Exception) -> SruscError:
    return SruscError(f"{path} is truncated or damaged ({error.__cause__ or error}). Copy or download it again.")


def _decode(band: FileBand, stored: np.ndarray, out: np.ndarray) -> None:
    out[:] = stored
    if band.scale != 1 or band.offset != 0:
        out *= band.scale
        out += band.offset
    low, high = stored.min(), stored.max()  # NaN if any is, which makes every test below run
    floating = stored.dtype.kind == "f"
    if floating and not (low > -_EXTREME and high < _EXTREME):
        out[np.abs(stored) >= _EXTREME] = np.nan
    for first, last in (*((fill, fill) for fill in band.fills), *band.fill_ranges):
        if floating:  # a fill such as -9999.9 is stored rounded
            first, last = stored.dtype.type(first), stored.dtype.type(last)
        if not (high < first or low > last):
            out[(stored >= first) & (stored <= last)] = np.nan


def describe(layer: Layer, nodata: float | None = None) -> Raster:
    """Everything about a raster but its pixels. `nodata` is one more fill value for all bands."""
    with open_raster(layer.path) as dataset:
        if dataset.count == 0:
            inner = only_subdataset(layer.path, dataset)
            return describe(Layer(inner, layer.crs, layer.nodata_ranges, layer.ignore_nodata), nodata)
        if any(dtype.startswith("complex") for dtype in dataset.dtypes):
            raise SruscError(
                f"{layer.path} holds complex numbers. Convert them to amplitude or intensity, and cluster that."
            )
        try:
            return _describe(dataset, layer, nodata)
        except GDAL_ERRORS as error:
            raise _damaged(layer.path, error) from error


def _describe(dataset: DatasetReader, layer: Layer, nodata: float | None) -> Raster:
    header = envi.header_fields(dataset)
    envi.check(layer.path, dataset, header)
    listed = {name: envi.band_list(header, name, dataset.count) for name in ("band names", "wavelength", "bbl")}
    try:
        descriptions = dataset.descriptions
    except UnicodeError:
        descriptions = (None,) * dataset.count
    flags, colours = dataset.mask_flag_enums, dataset.colorinterp
    dtypes, scales, offsets, declared = dataset.dtypes, dataset.scales, dataset.offsets, dataset.nodatavals
    bands = []
    for index, number in enumerate(dataset.indexes):
        tags = _tags(dataset, number)
        fills = [nodata]
        if number not in layer.ignore_nodata:
            fills += [declared[index], _number(header.get("data ignore value"))]
        name = listed["band names"][index] or ("" if dataset.driver == "ENVI" else descriptions[index] or "")
        bands.append(
            FileBand(
                number=number,
                name=name.strip(),
                wavelength=_wavelength(
                    _number(tags.get("wavelength") or listed["wavelength"][index]),
                    tags.get("wavelength_units") or header.get("wavelength units", ""),
                    _number(_tags(dataset, number, "IMAGERY").get("central_wavelength_um")),
                ),
                flagged_bad=_number(tags.get("bbl") or listed["bbl"][index]) == 0,
                is_alpha=colours[index] == ColorInterp.alpha and _acts_as_alpha(dataset, number),
                dtype=dtypes[index],
                scale=scales[index] or 1.0,
                offset=offsets[index] or 0.0,
                fills=tuple({fill for fill in fills if fill is not None and math.isfinite(fill)}),
                fill_ranges=tuple(layer.nodata_ranges.get(number, ())),
                has_own_mask=not flags[index],
            )
        )
    rows, columns = dataset.block_shapes[0]
    return Raster(
        path=layer.path,
        grid=Grid.of(dataset, layer.crs),
        bands=tuple(bands),
        has_shared_mask=MaskFlags.per_dataset in flags[0] and MaskFlags.alpha not in flags[0],
        block=(rows, columns),
        block_bytes=rows * columns * sum(np.dtype(dtype).itemsize for dtype in dtypes),
        files=(layer.path, *dataset.files),
    )


def _tags(dataset: DatasetReader, number: int, domain: str | None = None) -> dict[str, str]:
    try:
        return {key.lower(): value for key, value in dataset.tags(number, ns=domain).items()}
    except UnicodeError:
        return {}


def _number(text: str | None) -> float | None:
    found = re.match(r"[\s{\"']*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", (text or "").replace("\u2212", "-"))
    return float(found[1]) if found else None


def _wavelength(value: float | None, units: str, micrometres: float | None) -> float | None:
    if value is None:
        return micrometres * 1e3 if micrometres else None
    units = units.strip().lower()
    if not 0 < value < math.inf or units.startswith(("index", "wavenumber", "ghz", "mhz", "milli")):
        return None
    return value * _NANOMETRES.get(units[:2], 1e3 if value < 100 else 1.0)


def _acts_as_alpha(dataset: DatasetReader, number: int) -> bool:
    """GDAL calls the fourth band of a byte GeoTIFF alpha by default, also when it is near infrared.

    A true alpha band is opaque over most of what it shows.
    """
    height, width = min(dataset.height, 512), min(dataset.width, 512)
    middle = dataset.read(
        number, window=Window((dataset.width - width) // 2, (dataset.height - height) // 2, width, height)
    )
    shown = middle[middle > 0]
    return len(np.unique(shown)) <= 2 or bool(np.mean(shown == shown.max()) > 0.5)
