"""One raster file: its bands, and every form in which it can say that a value is missing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ..errors import SruscError
from . import envi
from .files import on_disk
from .gdal import GDAL_ERRORS, only_subdataset, open_raster
from .grid import Grid
from .source import Layer
from .wavelengths import first_number, nanometres, wavelength_in

# No measurement is this large, and the usual fills (1e20, 9.97e36, 3.4e38) all are.
_EXTREME = 9.9e19
_FEW_PIXELS = 10_000
_WIDE = ("int64", "uint64")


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
    fill_ranges: tuple[tuple[float, float], ...]  # of values after scale and offset, as QGIS shows them
    has_own_mask: bool
    has_palette: bool = False
    divisor: float = 1.0  # applied last, as QGIS knows nothing of it

    def value_of(self, stored: float, dtype: np.dtype) -> float:
        """What a stored value is read as, to the last bit."""
        out = np.empty(1, dtype)
        decode(replace(self, fills=(), fill_ranges=()), np.array([stored], float), out)
        return float(out[0])

    @property
    def coding(self) -> tuple[object, ...]:
        """All that `decode` depends on."""
        return self.dtype, self.scale, self.offset, self.divisor, self.fills, self.fill_ranges


@dataclass(frozen=True)
class Raster:
    path: str
    grid: Grid
    bands: tuple[FileBand, ...]
    has_shared_mask: bool
    block: tuple[int, int]  # the rows and columns that the file stores together
    block_bytes: int
    files: tuple[str, ...]
    options: Mapping[str, str]  # GDAL's open options
    driver: str
    is_lossy: bool
    reflectance_factor: float  # that a header says the values are multiplied by
    copy: str  # a file with the same stored values that is quicker to read; or empty

    def open(self) -> AbstractContextManager[Any]:
        """The handle that `read` needs. One serves one thread."""
        return open_raster(self.copy) if self.copy else open_raster(self.path, self.options)

    def read(self, dataset: Any, numbers: Sequence[int], window: Window, out: np.ndarray) -> None:
        """Fill float `out` with those bands' scaled values, and NaN where they are missing."""
        bands = [self.bands[number - 1] for number in numbers]
        try:
            if len({band.dtype for band in bands}) == 1:
                stored = read_stored(dataset, list(numbers), window, bands[0].dtype)
            else:
                stored = [read_stored(dataset, band.number, window, band.dtype) for band in bands]
            # In a small window, a call for each band would cost more than the arithmetic.
            if window.height * window.width < _FEW_PIXELS and len({band.coding for band in bands}) == 1:
                decode(bands[0], stored, out)
            else:
                for band, values, plane in zip(bands, stored, out):
                    decode(band, values, plane)
            for band, plane in zip(bands, out):
                if band.has_own_mask:
                    plane[dataset.read_masks(band.number, window=window) == 0] = np.nan
            if self.has_shared_mask:
                out[:, dataset.read_masks(numbers[0], window=window) == 0] = np.nan
            for band in self.bands:
                if band.is_alpha and band.number not in numbers:
                    out[:, dataset.read(band.number, window=window) == 0] = np.nan
        except GDAL_ERRORS as error:
            raise damaged(self.path, error) from error


def read_stored(dataset: DatasetReader, numbers: int | list[int], window: Window, dtype: str) -> Any:
    # Some releases of rasterio take signed 64-bit integers for unsigned and the reverse. GDAL converts them rightly.
    return dataset.read(numbers, window=window, out_dtype="float64" if dtype in _WIDE else None)


def damaged(path: str, error: Exception) -> SruscError:
    return SruscError(f"{path} is truncated or damaged ({error.__cause__ or error}). Copy or download it again.")


def _blank_ranges(values: np.ndarray, ranges: Sequence[tuple[float, float]], out: np.ndarray) -> None:
    floating = values.dtype.kind == "f"
    if not (floating or ranges):
        return
    low, high = values.min(), values.max()  # NaN if any is, which makes every test below run
    if floating and not (low > -_EXTREME and high < _EXTREME):
        out[np.abs(values) >= _EXTREME] = np.nan
    for first, last in ranges:
        if floating:  # a fill such as -9999.9 is stored rounded
            first, last = values.dtype.type(first), values.dtype.type(last)
        if not (high < first or low > last):
            out[(values >= first) & (values <= last)] = np.nan


def decode(band: FileBand, stored: np.ndarray, out: np.ndarray) -> None:
    """Stored values as measurements, with NaN for those that mean missing."""
    scaled = band.scale != 1 or band.offset != 0
    if not (scaled or band.fills or band.fill_ranges) and band.divisor == 1 and stored.dtype.kind != "f":
        out[:] = stored
        return
    with np.errstate(over="ignore", invalid="ignore"):
        out[:] = stored
        if scaled:
            out *= band.scale
            out += band.offset
        if band.divisor != 1:
            out /= band.divisor
        _blank_ranges(stored, [*((fill, fill) for fill in band.fills), *(() if scaled else band.fill_ranges)], out)
        if scaled and band.fill_ranges:
            # QGIS scales in double precision, then keeps the narrowest float that holds the stored type.
            shown = (stored.astype(float) * band.scale + band.offset).astype(np.result_type(np.float32, band.dtype))
            _blank_ranges(shown, band.fill_ranges, out)


def describe(layer: Layer, nodata: float | None = None) -> Raster:
    """Everything about a raster but its pixels. `nodata` is one more fill value for all bands."""
    layer = replace(layer, path=envi.data_file(layer.path))
    with open_raster(layer.path, layer.options) as dataset:
        if dataset.count == 0:
            return describe(replace(layer, path=only_subdataset(layer.path, dataset)), nodata)
        if any(dtype.startswith("complex") for dtype in dataset.dtypes):
            raise SruscError(
                f"{layer.path} holds complex numbers. Convert them to amplitude or intensity, and cluster that."
            )
        try:
            header = envi.header_fields(layer.path, dataset)
            envi.check(layer.path, dataset, header)
            return _describe(dataset, layer, header, _bands(dataset, layer, header, nodata))
        except GDAL_ERRORS as error:
            raise damaged(layer.path, error) from error


def _describe(dataset: DatasetReader, layer: Layer, header: envi.Fields, bands: list[FileBand]) -> Raster:
    rows, columns = dataset.block_shapes[0]
    flags, structure = dataset.mask_flag_enums[0], band_tags(dataset, 0, "IMAGE_STRUCTURE")
    factor = first_number(header.get("reflectance scale factor")) or 1.0
    scaled_itself = dataset.driver != "ENVI" and any(scale != 1 for scale in dataset.scales)
    return Raster(
        path=layer.path,
        grid=Grid.of(dataset, layer.crs),
        bands=tuple(bands),
        has_shared_mask=MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags,
        block=(rows, columns),
        block_bytes=rows * columns * sum(np.dtype(band.dtype).itemsize for band in bands),
        files=(layer.path, *dataset.files, on_disk(layer.path)),
        options=dict(layer.options),
        driver=dataset.driver,
        is_lossy=dataset.driver in ("JPEG", "ECW", "MrSID")
        or structure.get("compression_reversibility", "").startswith("LOSSY")
        or structure.get("compression", "").split(" ")[-1] == "JPEG",
        reflectance_factor=factor if 0 < factor < math.inf and not scaled_itself else 1.0,
        copy="",
    )


def _bands(dataset: DatasetReader, layer: Layer, header: envi.Fields, nodata: float | None) -> list[FileBand]:
    names, wavelengths, good, gains, shifts = (
        envi.band_list(header, name, dataset.count)
        for name in ("band names", "wavelength", "bbl", "data gain values", "data offset values")
    )
    try:
        descriptions = dataset.descriptions if dataset.driver != "ENVI" else (None,) * dataset.count
    except UnicodeError:
        descriptions = (None,) * dataset.count
    flags, colours = dataset.mask_flag_enums, dataset.colorinterp
    dtypes, scales, offsets, declared = dataset.dtypes, dataset.scales, dataset.offsets, dataset.nodatavals
    bands = []
    for index, number in enumerate(dataset.indexes):
        tags, name = band_tags(dataset, number), (names[index] or descriptions[index] or "").strip()
        fills, masked = [nodata], not flags[index]
        if number not in layer.ignore_nodata:
            fills += [declared[index], first_number(header.get("data ignore value"))]
            masked |= dtypes[index] in _WIDE and MaskFlags.nodata in flags[index]  # a float may not hold that value
        if header.get("wavelength"):  # GDAL's copy slips by a band at each comment
            wavelength = nanometres(first_number(wavelengths[index]), header.get("wavelength units", ""))
        else:
            wavelength = _tagged_wavelength(tags, band_tags(dataset, number, "IMAGERY")) or wavelength_in(name)
        scale, offset = scales[index] or 1.0, offsets[index] or 0.0
        if dataset.driver == "ENVI" or (scale, offset) == (1, 0):
            scale, offset = first_number(gains[index]) or scale, first_number(shifts[index]) or offset
        bands.append(
            FileBand(
                number=number,
                name=name,
                wavelength=wavelength,
                flagged_bad=first_number(tags.get("bbl") or good[index]) == 0,
                is_alpha=colours[index] == ColorInterp.alpha and _acts_as_alpha(dataset, number),
                dtype=dtypes[index],
                scale=scale,
                offset=offset,
                fills=tuple({fill for fill in fills if fill is not None and math.isfinite(fill)}),
                fill_ranges=tuple(layer.nodata_ranges.get(number, ())),
                has_own_mask=masked,
                has_palette=colours[index] == ColorInterp.palette,
            )
        )
    return bands


def band_tags(dataset: DatasetReader, number: int, domain: str | None = None) -> dict[str, str]:
    """By lower-case name. Band 0 is the dataset."""
    try:
        return {key.lower(): value for key, value in dataset.tags(number, ns=domain).items()}
    except UnicodeError:
        return {}


def _tagged_wavelength(tags: dict[str, str], imagery: dict[str, str]) -> float | None:
    stated = nanometres(first_number(tags.get("wavelength")), tags.get("wavelength_units", ""))
    return stated or nanometres(first_number(imagery.get("central_wavelength_um")), "um")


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
