"""Reading many windows of a stack without decoding a stored block for each."""

from __future__ import annotations

from functools import partial

import numpy as np
from rasterio.windows import Window, intersect, intersection

from ..progress import Progress
from ..runtime.workers import Workers
from .stack import Stack


def within(part: Window, whole: Window) -> tuple[slice, slice]:
    """Where `part` lies in an array that holds `whole`."""
    top, left = part.row_off - whole.row_off, part.col_off - whole.col_off
    return slice(top, top + part.height), slice(left, left + part.width)


def _read_parts(stack: Stack, parts: list[tuple[int, Window]]) -> list[np.ndarray]:
    with stack.reader() as read:
        return [read(part) for _, part in parts]


def read_windows(stack: Stack, windows: list[Window], workers: Workers, progress: Progress) -> list[np.ndarray]:
    """(B, rows, columns) for each window."""
    tasks = []
    for block in stack.blocks():
        near = [(index, window) for index, window in enumerate(windows) if intersect(window, block)]
        pairs = [(index, window, piece) for piece in stack.pieces(block) for index, window in near]
        if near:
            tasks.append([(index, intersection(a, b)) for index, a, b in pairs if intersect(a, b)])
    arrays = [np.empty((len(stack.layers), window.height, window.width), stack.dtype) for window in windows]
    results = workers.at_most(stack.task_limit).map(partial(_read_parts, stack), tasks, progress)
    for done, (parts, found) in enumerate(zip(tasks, results), 1):
        for (index, part), values in zip(parts, found):
            arrays[index][(slice(None), *within(part, windows[index]))] = values
        progress.advance(done / len(tasks))
    return arrays
