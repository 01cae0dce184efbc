"""Each pixel's two likeliest components, from its spectrum alone."""

from __future__ import annotations

import numpy as np

from ..model.clusters import Classifier
from ..runtime.matmul import product
from .partial import half_log_determinant, partial_costs

STEPS_PER_NAT = 8  # resolution of the margin

# BLAS always sees this many pixels, so a pixel's sums never depend on the block it came in.
# Not a power of two, at which rows would compete for the same cache lines.
_CHUNK = 4800


class PixelLabeller:
    def __init__(self, classifier: Classifier) -> None:
        self._classifier = classifier
        count, depth = classifier.means.shape
        factors = np.linalg.cholesky(classifier.covariances)
        # One product whitens for all components at once; its last column subtracts their means.
        whiten = np.linalg.inv(factors) / np.sqrt(2)
        shift = -np.einsum("kij,kj->ki", whiten, classifier.means)
        self._whiten = np.concatenate([whiten, shift[..., None]], axis=2).reshape(count * depth, -1).astype(np.float32)
        self._axes = np.ascontiguousarray(classifier.features.axes.T, dtype=np.float32)
        self._base = (half_log_determinant(factors) - np.log(classifier.weights)).astype(np.float32)[:, None]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(3, rows, columns) uint8 for (B, rows, columns) values.

        The planes are the likeliest component, the runner-up, both from 1 with 0 for no
        data, and the log-odds between them in `STEPS_PER_NAT`.
        """
        flat = values.reshape(len(values), -1)
        result = np.zeros((3, flat.shape[1]), np.uint8)
        step = 16 * _CHUNK
        for start in range(0, flat.shape[1], step):
            result[:, start : start + step] = _best_two(self.costs(flat[:, start : start + step]))
        return result.reshape(3, *values.shape[1:])

    def costs(self, values: np.ndarray) -> np.ndarray:
        """(K, N) negative log-likelihoods of (B, N) values; NaN for a pixel with no bands."""
        count, depth = self._classifier.means.shape
        pixels = values.shape[1]
        padded = np.pad(values, ((0, 0), (0, -pixels % _CHUNK)), "edge") if pixels % _CHUNK else values
        costs = np.empty((count, padded.shape[1]), np.float32)
        points = np.ones((depth + 1, _CHUNK), np.float32)
        white = np.empty((count, depth, _CHUNK), np.float32)
        # Long runs of numpy work let other threads proceed; short ones stay in the cache.
        run = _CHUNK * max(1, 160 // len(values))
        for first in range(0, padded.shape[1], run):
            logs = self._classifier.features.compress(padded[:, first : first + run])
            for start in range(0, logs.shape[1], _CHUNK):
                product(self._axes, logs[:, start : start + _CHUNK], out=points[:depth])
                product(self._whiten, points, out=white.reshape(-1, _CHUNK))
                np.einsum("kdn,kdn->kn", white, white, out=costs[:, first + start : first + start + _CHUNK])
        costs = costs[:, :pixels] + self._base
        unsure = np.isnan(costs[0])
        if unsure.any():
            partial = np.flatnonzero(unsure & ~np.isnan(values).all(axis=0))
            costs[:, partial] = partial_costs(self._classifier, values.take(partial, axis=1))
        return costs


def _best_two(costs: np.ndarray) -> np.ndarray:
    best, runner_up = costs[0].copy(), np.full(costs.shape[1], np.inf, np.float32)
    result = np.ones((3, costs.shape[1]), np.uint8)
    first, second, margin = result
    # Choosing by arithmetic on bytes is far faster than argmin or masked assignment.
    for index in range(1, len(costs)):
        cost, number = costs[index], np.uint8(index + 1)
        wins = (cost < best).view(np.uint8)
        second += (cost < runner_up).view(np.uint8) * (number - second)
        second += wins * (first - second)
        first += wins * (number - first)
        np.minimum(runner_up, np.maximum(best, cost), out=runner_up)
        np.minimum(best, cost, out=best)
    with np.errstate(invalid="ignore", over="ignore"):
        margin[:] = np.fmin((runner_up - best) * STEPS_PER_NAT, 255)
    result *= ~np.isnan(best)
    return result
