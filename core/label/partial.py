"""Likelihoods of pixels that lack some bands, from the bands that they have.

With G the Gram matrix of the feature axes over those bands, projecting them gives G times
the true features plus noise, which is again Gaussian under each component.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..engine.upd import distinct_rows
from ..model.clusters import Classifier
from ..runtime.matmul import product

_BATCH = 2048
_COMMON = 256  # pixels with the same gaps that repay a pass of their own


def half_log_determinant(factors: np.ndarray) -> np.ndarray:
    """Of the matrices with these (M, D, D) Cholesky factors."""
    return np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)


def _components(classifier: Classifier, patterns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each component's mean, whitening matrix and base cost under (P, B) patterns of present bands."""
    axes = classifier.features.axes
    gram = (axes.T * patterns[:, None, :]) @ axes
    noise = classifier.features.residual * (gram + 1e-3 * np.eye(axes.shape[1]))
    for weight, mean, covariance in zip(classifier.weights, classifier.means, classifier.covariances):
        factors = np.linalg.cholesky(gram @ covariance @ gram + noise)
        yield gram @ mean, np.linalg.inv(factors) / np.sqrt(2), half_log_determinant(factors) - np.log(weight)


def partial_costs(classifier: Classifier, values: np.ndarray) -> np.ndarray:
    """(K, N) negative log-likelihoods of (B, N) values with NaN."""
    logs = classifier.features.compress(values)
    seen = ~np.isnan(logs)
    logs[~seen] = 0
    projected = product(classifier.features.axes.T, logs)
    costs = np.empty((len(classifier.weights), values.shape[1]))

    # Gaps mostly come as whole areas that lack the same bands.
    waiting = np.ones(values.shape[1], bool)
    while waiting.any():
        pattern = seen[:, waiting.argmax(), None]
        alike = np.flatnonzero((seen == pattern).all(axis=0))
        points = projected.take(alike, axis=1)
        for cost, (mean, whiten, base) in zip(costs, _components(classifier, pattern.T)):
            white = product(whiten[0], points - mean.T)
            cost[alike] = np.einsum("dn,dn->n", white, white) + base
        waiting[alike] = False
        if len(alike) < _COMMON:
            break

    rest = np.flatnonzero(waiting)
    for start in range(0, len(rest), _BATCH):
        some = rest[start : start + _BATCH]
        first, which = distinct_rows(np.packbits(seen[:, some], axis=0).T)
        for cost, (mean, whiten, base) in zip(costs, _components(classifier, seen[:, some[first]].T)):
            white = np.einsum("nij,nj->ni", whiten[which], projected[:, some].T - mean[which])
            cost[some] = np.einsum("nd,nd->n", white, white) + base[which]
    return costs
