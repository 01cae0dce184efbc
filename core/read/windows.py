"""Reading many windows of a stack without decoding a stored block for each."""

from __future__ import annotations

from functools import partial

import numpy as np
from rasterio.windows import Window

from ..progress import Progress
from ..workers import Workers
from .stack import Stack, drop_sparse_pixels


def _overlap(a: Window, b: Window) -> Window | None:
    left, top = max(a.col_off, b.col_off), max(a.row_off, b.row_off)
    right = min(a.col_off + a.width, b.col_off + b.width)
    bottom = min(a.row_off + a.height, b.row_off + b.height)
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None


def within(part: Window, whole: Window) -> tuple[slice, slice]:
    """Where `part` lies in an array that holds `whole`."""
    top, left = part.row_off - whole.row_off, part.col_off - whole.col_off
    return slice(top, top + part.height), slice(left, left + part.width)


def _read_parts(stack: Stack, parts: list[tuple[int, Window]]) -> list[np.ndarray]:
    with stack.reader() as read:
        return [drop_sparse_pixels(read(part)) for _, part in parts]


def read_windows(stack: Stack, windows: list[Window], workers: Workers, progress: Progress) -> list[np.ndarray]:
    """(B, rows, columns) for each window. Pixels with fewer than half of their bands are blank."""
    tasks = []
    for block in stack.blocks():
        near = [(index, window) for index, window in enumerate(windows) if _overlap(window, block)]
        overlaps = [(index, _overlap(window, piece)) for piece in stack.pieces(block) for index, window in near]
        if near:
            tasks.append([(index, part) for index, part in overlaps if part])
    arrays = [np.empty((len(stack.layers), window.height, window.width), stack.dtype) for window in windows]
    results = workers.at_most(stack.task_limit).map(partial(_read_parts, stack), tasks, progress)
    for done, (parts, found) in enumerate(zip(tasks, results), 1):
        for (index, part), values in zip(parts, found):
            arrays[index][(slice(None), *within(part, windows[index]))] = values
        progress.advance(done / len(tasks))
    return arrays
