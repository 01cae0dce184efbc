"""The features of chosen pixels, from small windows around them."""

from __future__ import annotations

import numpy as np
from rasterio.windows import Window, intersection

from ..model.space import Space
from ..read.stack import Reader, Stack
from ..read.windows import within


def read_square(stack: Stack, read: Reader, row: int, column: int, radius: int) -> np.ndarray:
    """(B, side, side) values around a pixel, NaN beyond the grid."""
    side, grid = 2 * radius + 1, stack.window
    values = np.full((len(stack.layers), side, side), np.nan, stack.dtype)
    if -radius <= row < grid.height + radius and -radius <= column < grid.width + radius:
        square = Window(column - radius, row - radius, side, side)
        part = intersection(square, Window(0, 0, grid.width, grid.height))
        values[(slice(None), *within(part, square))] = read(part)
    return values


def points_at(stack: Stack, space: Space, places: np.ndarray) -> np.ndarray:
    """(N, D) features at (N, 2) rows and columns, just as labelling finds them; NaN where there is no data."""
    points = np.empty((len(places), space.depth), np.float32)
    with stack.reader() as read:
        for point, (row, column) in zip(points, places.tolist()):
            [(_, found)] = space.tiles(space.describe(read_square(stack, read, row, column, space.reach)))
            point[:] = found[:, 0, 0]
    return points
