"""Named classes, told apart by their likeness to answered pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.matmul import CHUNK, chunked, product
from .bands import BandLayout
from .features import Features
from .space import Space

MOST_NAMED_CLASSES = 255
_ANCHORS_AT_ONCE = 32  # whose likenesses to a chunk stay in the processor's cache


@dataclass(frozen=True)
class Kernel:
    """How alike two points of `space` are: 1 / (1 + d), where d is their distance after `metric`."""

    space: Space
    centre: np.ndarray  # (D,)
    metric: np.ndarray  # (D, D)

    def placed(self, points: np.ndarray) -> np.ndarray:
        return product(np.subtract(points, self.centre, order="C"), np.ascontiguousarray(self.metric))

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(M, N) for (M, D) and (N, D) points."""
        return _likeness(_as_rows(self.placed(first)), _as_columns(self.placed(second).T))


@dataclass(frozen=True)
class KernelClassifier:
    """A class's score is a weighted sum of a pixel's likeness to each anchor."""

    kernel: Kernel
    anchors: np.ndarray  # (M, D)
    weights: np.ndarray  # (K, M)

    @property
    def space(self) -> Space:
        return self.kernel.space

    @property
    def features(self) -> Features:
        return self.space.features

    def scores(self, points: np.ndarray) -> np.ndarray:
        """(K, N) for (D, N) points: near 1 at an answer of that class, and near 0 at any other."""
        # BLAS orders its sums by the memory layout, and a model read from a file must give the same map.
        anchors, weights, metric, centre = (
            np.ascontiguousarray(matrix, np.float32)
            for matrix in (
                _as_rows(self.kernel.placed(self.anchors)),
                self.weights,
                self.kernel.metric.T,
                self.kernel.centre[:, None],
            )
        )
        scores = np.zeros((len(weights), points.shape[1]), np.float32)
        room = np.empty((_ANCHORS_AT_ONCE, CHUNK), np.float32)
        for columns, chunk in chunked(points.astype(np.float32, copy=False)):
            placed = _as_columns(product(metric, chunk - centre))
            for start in range(0, len(anchors), _ANCHORS_AT_ONCE):
                some = slice(start, start + _ANCHORS_AT_ONCE)
                alike = _likeness(anchors[some], placed, room[: len(anchors[some])])
                scores[:, columns] += product(weights[:, some], alike)[:, : columns.stop - columns.start]
        return scores


@dataclass(frozen=True)
class NamedModel:
    """All that is needed to give another raster the same classes."""

    classifier: KernelClassifier
    ids: tuple[int, ...]  # each class's value in the map
    smoothing: str
    layout: BandLayout
    colours: tuple[tuple[int, int, int], ...]  # in the order of `ids`
    names: tuple[str, ...]  # likewise


def _as_rows(placed: np.ndarray) -> np.ndarray:
    return np.column_stack([-2 * placed, np.ones(len(placed)), np.einsum("nd,nd->n", placed, placed)])


def _as_columns(placed: np.ndarray) -> np.ndarray:
    return np.vstack([placed, np.einsum("dn,dn->n", placed, placed), np.ones(placed.shape[1], placed.dtype)])


def _likeness(rows: np.ndarray, columns: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """One product gives every d². The rest is rounded alike on every processor, which `exp` would not be."""
    values = product(rows, columns, out)
    np.sqrt(np.abs(values, out=values), out=values)
    values += 1
    return np.divide(1, values, out=values)
