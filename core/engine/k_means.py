"""k-means on spectral coordinates, with as many clusters as coordinates."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import qr
from threadpoolctl import ThreadpoolController

from ..runtime.shared_state import quietly

_MOST_STEPS = 30


def k_means_from_pivots(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """One start, from the rows that pivoted QR picks in `vectors`.

    It picks one for each eigenvector, so a class of few points keeps the cluster that random
    starts would spend on splitting a large one.
    """
    pivots = qr(vectors.T, mode="r", pivoting=True, check_finite=False)[1][: rows.shape[1]]
    # Lloyd's steps, written out because a fit takes hundreds of runs and the libraries' set-up would outweigh them.
    centres, labels = rows[pivots], np.full(len(rows), -1)
    for _ in range(_MOST_STEPS):
        before, labels = labels, (rows @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        if np.array_equal(before, labels):
            break
        members = (labels == np.arange(len(centres))[:, None]).astype(rows.dtype)
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ rows / np.maximum(sizes, 1), centres)
    return labels


def k_means_from_seed(rows: np.ndarray, seed: int) -> np.ndarray:
    """The best of ten random starts."""
    with quietly():
        from sklearn.cluster import KMeans  # takes a second to load, so only where it is needed

        with _openmp().limit(limits=1):  # more threads would add in no fixed order
            return KMeans(rows.shape[1], n_init=10, random_state=seed).fit_predict(rows)


@lru_cache(maxsize=1)
def _openmp() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")
