"""All of a job's inputs as one stack of bands on one grid. Every algorithm reads through here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from rasterio.windows import Window

from ..errors import SruscError
from ..model.bands import Band
from .gdal import open_raster
from .grid import Grid
from .raster import Raster, describe
from .resample import read_onto, require_overlap
from .shapes import Placed, extent_window, place
from .source import Source, as_layer

_TASK_VALUES = 6_000_000
_LARGEST_TASK_VALUES = 64_000_000
_STRIP_VALUES = 1_500_000
_MEMORY_FOR_TASKS = 320 * 2**20

Reader = Callable[[Window], np.ndarray]


@dataclass(frozen=True)
class StackBand:
    band: Band
    raster: int  # index into `Stack.rasters`
    number: int  # in that file


@dataclass(frozen=True)
class Stack:
    rasters: tuple[Raster, ...]
    layers: tuple[StackBand, ...]  # the bands that `reader` gives
    band_count: int  # before any choice of bands
    window: Window  # the part of the first raster in use
    mask: Placed | None
    mask_raster: Raster | None
    files: tuple[str, ...]  # all that the inputs consist of
    blanked: tuple[int, ...] = ()  # indices of layers that read as missing throughout

    @property
    def path(self) -> str:
        return self.rasters[0].path

    @property
    def grid(self) -> Grid:
        return self.rasters[0].grid.crop(self.window)

    @property
    def bands(self) -> tuple[Band, ...]:
        return tuple(layer.band for layer in self.layers)

    @property
    def flagged_bad(self) -> list[bool]:
        return [self.rasters[layer.raster].bands[layer.number - 1].flagged_bad for layer in self.layers]

    @property
    def dtype(self) -> np.dtype:
        """float32, unless it would round what is stored."""
        stored = {self.rasters[layer.raster].bands[layer.number - 1].dtype for layer in self.layers}
        return np.result_type(np.float32, *stored)

    @property
    def task_limit(self) -> int:
        """How many blocks may be read at once. GDAL holds a stored block twice: whole, and by band."""
        return max(1, _MEMORY_FOR_TASKS // (2 * self._block_bytes + 10 * _STRIP_VALUES))

    def cache_bytes(self, threads: int) -> int:
        return self._block_bytes * min(threads, self.task_limit)

    @property
    def _block_bytes(self) -> int:
        return sum(raster.block_bytes for raster in self.rasters)

    def with_bands(self, indices: Sequence[int]) -> Stack:
        return replace(self, layers=tuple(self.layers[index] for index in indices))

    def blocks(self, size: int = 0) -> list[Window]:
        """Windows that cover the grid row by row: squares of `size`, or else whole stored blocks."""
        rows, columns = self.rasters[0].block
        depth = len(self.layers)
        columns *= max(1, _TASK_VALUES // (rows * columns * depth))
        wide = min(columns, self.window.width)
        rows *= max(1, min(_TASK_VALUES // (rows * wide * depth), 512 // rows))
        rows = min(rows, max(1, _LARGEST_TASK_VALUES // (wide * depth)))

        def spans(offset: int, length: int, step: int) -> list[tuple[int, int]]:
            edges = [0, *range(step - offset % step, length, step), length]
            return [(start, end - start) for start, end in zip(edges, edges[1:])]

        return [
            Window(left, top, width, height)
            for top, height in spans(self.window.row_off, self.window.height, size or rows)
            for left, width in spans(self.window.col_off, self.window.width, size or columns)
        ]

    def pieces(self, block: Window) -> Iterator[Window]:
        """Parts of a block that are small enough to hold as floats, one stored block after another."""
        step = self.rasters[0].block[1]
        step *= max(1, _STRIP_VALUES // (step * block.height * len(self.layers)))
        for left in range(block.col_off, block.col_off + block.width, step):
            width = min(step, block.col_off + block.width - left)
            height = max(1, _STRIP_VALUES // (width * len(self.layers)))
            for top in range(block.row_off, block.row_off + block.height, height):
                yield Window(left, top, width, min(height, block.row_off + block.height - top))

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        """A function from a window of `grid` to (B, rows, columns) values, NaN where missing or masked.

        It has its own file handles, so each thread takes its own.
        """
        base, dtype = self.rasters[0].grid, self.dtype
        groups: list[tuple[int, list[int]]] = []
        for layer in self.layers:
            if not groups or groups[-1][0] != layer.raster:
                groups.append((layer.raster, []))
            groups[-1][1].append(layer.number)
        with ExitStack() as handles:
            datasets = {index: handles.enter_context(open_raster(self.rasters[index].path)) for index in dict(groups)}
            mask_dataset = handles.enter_context(open_raster(self.mask_raster.path)) if self.mask_raster else None

            def read(part: Window) -> np.ndarray:
                window = Window(
                    part.col_off + self.window.col_off, part.row_off + self.window.row_off, part.width, part.height
                )
                values = np.empty((len(self.layers), window.height, window.width), dtype)
                wanted = self.mask.burn(window) > 0 if self.mask else np.ones((1, 1), bool)
                if self.mask_raster:
                    marks = np.empty((1, window.height, window.width))
                    read_onto(self.mask_raster, mask_dataset, [1], base, window, marks)
                    wanted = wanted & (np.nan_to_num(marks[0]) != 0)
                start = 0
                for index, numbers in groups if wanted.any() else ():
                    planes = values[start : start + len(numbers)]
                    read_onto(self.rasters[index], datasets[index], numbers, base, window, planes)
                    start += len(numbers)
                values[list(self.blanked)] = np.nan
                if not wanted.all():
                    np.copyto(values, np.nan, where=~wanted)
                return values

            yield read


def drop_sparse_pixels(values: np.ndarray) -> np.ndarray:
    """Blank, in place, each pixel that has fewer than half of its bands."""
    if values.size and np.isnan(values.min()):
        missing = np.isnan(values).sum(axis=0, dtype=np.int32)
        np.copyto(values, np.nan, where=2 * missing > len(values))
    return values


def open_stack(source: Source) -> Stack:
    """Check a source and lay out how to read it."""
    first = describe(as_layer(source.raster), source.nodata)
    rasters = (first, *(describe(as_layer(extra), source.nodata) for extra in source.extra))
    for number in source.bands:
        if not 1 <= number <= len(first.bands):
            raise SruscError(f"BANDS names band {number}, but {first.path} has bands 1 to {len(first.bands)}.")
    layers, start = [], 0
    for index, raster in enumerate(rasters):
        require_overlap(raster, first.grid)
        chosen = [raster.bands[number - 1] for number in dict.fromkeys(source.bands)] if index == 0 else []
        for band in chosen or [band for band in raster.bands if not band.is_alpha]:
            layers.append(StackBand(Band(start + band.number - 1, band.name, band.wavelength), index, band.number))
        start += len(raster.bands)
    total = sum(not band.is_alpha for raster in rasters for band in raster.bands)
    if not layers:
        raise SruscError(f"{first.path} has only an alpha band. Choose a raster with measurements.")

    window = Window(0, 0, first.grid.width, first.grid.height)
    if source.extent is not None:
        window = extent_window(source.extent, source.extent_crs, first.grid)
    mask = place(source.mask, first.grid) if source.mask is not None else None
    if mask and not mask.polygons:
        raise SruscError("MASK has no polygon on the raster. Check its features and its CRS, or leave it out.")
    mask_raster = describe(as_layer(source.mask_raster)) if source.mask_raster is not None else None
    if mask_raster:
        require_overlap(mask_raster, first.grid)
    files = [name for raster in (*rasters, mask_raster) if raster for name in raster.files]
    files += [source.mask.path] if source.mask else []
    return Stack(rasters, tuple(layers), total, window, mask, mask_raster, tuple(filter(None, files)))
