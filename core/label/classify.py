"""Each pixel's two likeliest components."""

from __future__ import annotations

import numpy as np

from ..model.clusters import Classifier
from ..model.features import Features
from ..model.missing_bands import batches
from ..runtime.matmul import CHUNK, LONG_CHUNK, chunked, product, steady_product

STEPS_PER_NAT = 8  # resolution of the margin


class Costs:
    """Negative log-likelihoods under a classifier's Gaussians, but for a term that all components share."""

    def __init__(self, classifier: Classifier) -> None:
        self._linear = None
        if classifier.space.prior and (classifier.covariances == classifier.covariances[0]).all():
            slopes = np.linalg.solve(classifier.covariances[0], classifier.means.T).T
            base = np.einsum("kd,kd->k", slopes, classifier.means) / 2 - np.log(classifier.weights)
            self._linear, self._base = (-slopes).astype(np.float32), base.astype(np.float32)[:, None]
            return
        count, depth = classifier.means.shape
        factors = np.linalg.cholesky(classifier.covariances)
        # One product whitens for all components at once; its last column subtracts their means.
        whiten = np.linalg.inv(factors) / np.sqrt(2)
        shift = -np.einsum("kij,kj->ki", whiten, classifier.means)
        self._whiten = np.concatenate([whiten, shift[..., None]], axis=2).reshape(count * depth, -1).astype(np.float32)
        self._base = (_half_log_determinant(factors) - np.log(classifier.weights)).astype(np.float32)[:, None]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """(K, N) for (D, N) points."""
        costs = np.empty((len(self._base), points.shape[1]), np.float32)
        if self._linear is None:
            for columns, chunk in chunked(points):
                costs[:, columns] = self._squares(chunk)[:, : columns.stop - columns.start]
        else:
            steady_product(self._linear, points, costs, LONG_CHUNK)
        costs += self._base
        return costs

    def _squares(self, chunk: np.ndarray) -> np.ndarray:
        with_ones = np.ones((len(chunk) + 1, CHUNK), np.float32)
        with_ones[:-1] = chunk
        white = product(self._whiten, with_ones).reshape(len(self._base), -1, CHUNK)
        return np.einsum("kdn,kdn->kn", white, white)


def spectrum_evidence(classifier: Classifier, values: np.ndarray) -> np.ndarray:
    """`best_two` for (B, N) values under Gaussians of the spectrum alone, from the bands that each pixel has."""
    costs_of, evidence = Costs(classifier), np.empty((3, values.shape[1]), np.uint8)
    for start in range(0, values.shape[1], 16 * CHUNK):
        part = values[:, start : start + 16 * CHUNK]
        costs = costs_of(_project_as_released(classifier.features, part))
        unsure = np.isnan(costs[0])
        if unsure.any():
            partial = np.flatnonzero(unsure & ~np.isnan(part).all(axis=0))
            costs[:, partial] = _partial_costs(classifier, part.take(partial, axis=1))
        evidence[:, start : start + 16 * CHUNK] = best_two(costs)
    return evidence


def _project_as_released(features: Features, values: np.ndarray) -> np.ndarray:
    """`Features.project` with the very products of format 1, whose models must break ties as they always did."""
    axes = np.ascontiguousarray(features.axes.T, dtype=np.float32)
    return np.hstack([product(axes, logs) for _, logs in chunked(features.compress(values))])[:, : values.shape[1]]


def _partial_costs(classifier: Classifier, values: np.ndarray) -> np.ndarray:
    costs = np.empty((len(classifier.weights), values.shape[1]))
    for batch in batches(classifier.features, values):
        for cost, weight, mean, covariance in zip(costs, classifier.weights, classifier.means, classifier.covariances):
            factors = np.linalg.cholesky(batch.gram @ covariance @ batch.gram + batch.noise)
            offsets = batch.projected - (batch.gram @ mean)[batch.pattern]
            white = batch.times(np.linalg.inv(factors) / np.sqrt(2), offsets)
            base = _half_log_determinant(factors) - np.log(weight)
            cost[batch.pixels] = np.einsum("nd,nd->n", white, white) + base[batch.pattern]
    return costs


def _half_log_determinant(factors: np.ndarray) -> np.ndarray:
    """Of the matrices with these (M, D, D) Cholesky factors."""
    return np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)


def best_two(costs: np.ndarray) -> np.ndarray:
    """The evidence in (K, N) costs, as (3, N) bytes.

    The rows are the likeliest component and the runner-up, both from 1 with 0 for no data,
    and the log-odds between them in `STEPS_PER_NAT`.
    """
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
