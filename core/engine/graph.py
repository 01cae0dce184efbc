"""The spatially windowed graph, held as dense blocks so that BLAS does the work."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..progress import Progress
from ..runtime.matmul import product

_TILE_SIDE = 16  # pixels
# Weights below exp(-25) count as 0: products with them would be slow denormal numbers.
_LARGEST_EXPONENT = np.float32(25)
_SMALLEST_WEIGHT = np.float32(2e-11)

Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]
Mapper = Callable[[Callable[[int], object], range], object]


def _serial(function: Callable[[int], object], items: range) -> object:
    return [function(item) for item in items]


def window_tiles(places: np.ndarray, radius: float, order: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each square of the image, its points and, in `order`, all that their windows may reach."""
    square = (places // _TILE_SIDE).astype(np.int64)
    key = square[:, 0] * (square[:, 1].max() + 1) + square[:, 1]
    by_key = np.argsort(key, kind="stable")
    ys, xs = np.ascontiguousarray(places[order].T)
    for rows in np.split(by_key, np.flatnonzero(np.diff(key[by_key])) + 1):
        (top, left), (bottom, right) = places[rows].min(axis=0) - radius, places[rows].max(axis=0) + radius
        yield rows, order[(ys >= top) & (ys <= bottom) & (xs >= left) & (xs <= right)]


def graph_bytes(points: int, shape: tuple[int, int], radius: int) -> int:
    """Memory for the costs and weights of `points` spread evenly over an image of `shape`."""
    share = 1.0
    for side in shape:
        starts = np.arange(0, side, _TILE_SIDE)
        reach = np.minimum(starts + _TILE_SIDE + radius, side) - np.maximum(starts - radius, 0)
        share *= float(reach.mean()) / side
    # Where points are few, they may still crowd together.
    return int(points * min(points, share * shape[0] * shape[1]) * 8)


class WindowedGraph:
    """Weights exp(-cost / sigma^2) between points at most `radius` rows and columns apart.

    `places` is (N, 2) rows and columns. `cost(rows, columns)` gives squared distances, for
    columns listed in `order`. Pairs beyond the window keep the share `outside` of their
    weight: none in the published method. `mapper` may spread the blocks over threads.
    """

    def __init__(
        self,
        places: np.ndarray,
        radius: float,
        cost: Cost,
        order: np.ndarray,
        progress: Progress,
        *,
        outside: float = 0.0,
        mapper: Mapper = _serial,
    ) -> None:
        self.size = len(places)
        self._mapper = mapper
        self._outside = np.float32(outside)
        self._tiles = [(order, order)] if outside else list(window_tiles(places, radius, order))
        self._costs, self._beyond = [], []
        ys, xs = np.ascontiguousarray(places.T, dtype=np.float32)
        for done, (rows, columns) in enumerate(self._tiles):
            progress.advance(done / len(self._tiles))
            block = np.minimum(cost(rows, columns), 1e30).astype(np.float32)
            beyond = (np.abs(ys[rows, None] - ys[columns]) > radius) | (np.abs(xs[rows, None] - xs[columns]) > radius)
            if outside:
                self._beyond.append(beyond)
            else:
                block[beyond] = np.inf
            self._costs.append(block)
        self._weights = [np.empty_like(block) for block in self._costs]
        self._scale = np.ones((self.size, 1))

    def set_sigma(self, sigma: float) -> None:
        factor = np.float32(-(np.clip(1 / sigma, 1e-15, 1e15) ** 2))

        def weigh(tile: int) -> None:
            weights = self._weights[tile]
            with np.errstate(over="ignore", under="ignore"):
                np.multiply(self._costs[tile], factor, out=weights)
            np.maximum(weights, -_LARGEST_EXPONENT, out=weights)
            np.exp(weights, out=weights)
            weights *= weights > _SMALLEST_WEIGHT
            if self._outside:
                weights[self._beyond[tile]] *= self._outside
            self._scale[self._tiles[tile][0], 0] = weights.sum(axis=1) ** -0.5

        self._mapper(weigh, range(len(self._tiles)))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """D^-1/2 W D^-1/2, which is the identity less the normalised Laplacian, times (N, M) vectors."""
        scaled = (vectors * self._scale).astype(np.float32)
        scaled[np.abs(scaled) < 1e-20] = 0
        result = np.empty(vectors.shape)

        def multiply(tile: int) -> None:
            rows, columns = self._tiles[tile]
            result[rows] = product(self._weights[tile], scaled[columns])

        self._mapper(multiply, range(len(self._tiles)))
        return result * self._scale

    def dense(self) -> np.ndarray:
        """The same matrix as (N, N)."""
        matrix = np.zeros((self.size, self.size))
        for (rows, columns), weights in zip(self._tiles, self._weights):
            matrix[np.ix_(rows, columns)] = weights
        return matrix * self._scale * self._scale.T
