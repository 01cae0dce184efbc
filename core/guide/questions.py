"""Where an answer would tell most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..model.classes import Kernel
from ..runtime.matmul import product
from .learn import NOISE


@dataclass(frozen=True)
class Pool:
    places: np.ndarray  # (N, 2)
    points: np.ndarray  # (N, D)


def choose(
    kernel: Kernel, pool: Pool, points: np.ndarray, codes: np.ndarray, count: int, avoid: np.ndarray
) -> np.ndarray:
    """(count, 2) places."""
    covariance = kernel(pool.points, pool.points)
    free = ~(pool.places[:, None] == avoid).all(axis=2).any(axis=1)
    if len(points):
        cross = kernel(points, pool.points)
        free &= cross.max(axis=0) < 1 - 1e-9
        half = solve_triangular(cholesky(kernel(points, points) + NOISE * np.eye(len(points)), True), cross, lower=True)
        covariance -= product(half.T, half)
    chosen = []
    for _ in range(min(count, free.sum())):
        variance = np.diagonal(covariance) + NOISE
        best = int((free * np.einsum("ij,ij->i", covariance, covariance) / variance).argmax())
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
        free[best] = False
        chosen.append(best)
    return pool.places[chosen]
