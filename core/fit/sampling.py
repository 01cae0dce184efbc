"""Choosing a few points that stand for many, rare kinds included."""

from __future__ import annotations

import numpy as np

from ..progress import Progress
from ..runtime.matmul import product
from .features import fit_features, project
from .imputation import fill_gaps

_UNUSUAL_SHARE = 0.2


def diverse_draw(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `count` distinct rows, each drawn in proportion to its squared distance from those before.

    This is k-means++ seeding. It thins out a dominant class, which a normalised cut would
    otherwise split. Drawing by an exponential race, where scikit-learn walks a cumulative
    sum, keeps the draw the same when a change of units alters the last digits.
    """
    columns = np.ascontiguousarray(points.T, dtype=np.float32)
    rounding = 1e-10 * columns.var(axis=1).sum()
    nearest = np.full(len(points), np.inf, np.float32)
    drawn = [int(rng.integers(len(points)))]
    while len(drawn) < count:
        offsets = columns - columns[:, drawn[-1], None]
        np.minimum(nearest, np.einsum("ij,ij->j", offsets, offsets), out=nearest)
        if nearest.max() <= rounding:
            break
        drawn.append(int((nearest / (rng.standard_exponential(len(points), np.float32) + 1e-12)).argmax()))
    return np.array(drawn)


def at_most(regions: np.ndarray, count: int, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random choice of `regions` that is sure to hold the unusual ones."""
    if len(regions) <= count:
        return regions
    unusual = regions[diverse_draw(means[regions], count // 10, rng)]
    return np.union1d(unusual, rng.permutation(regions)[: count - len(unusual)])


def patch_sites(probes: np.ndarray, count: int, *, standardize: bool, seed: int, progress: Progress) -> np.ndarray:
    """Indices of at most `count` of the (N, B) probe spectra, around which to read patches.

    Most are spread evenly through the scene. The rest go, one by one, to the probe least
    like any chosen so far, which finds small, distinct classes.
    """
    even = max(1, round(count * (1 - _UNUSUAL_SHARE)))
    steps = (np.arange(even) + np.random.default_rng(seed).random(even)) / even
    sites = np.unique((steps * len(probes)).astype(int)).tolist()
    probes = probes.copy()
    fill_gaps(probes, progress)
    points = np.ascontiguousarray(project(fit_features(probes, standardize=standardize), probes)[:, :6].T)
    squares = np.einsum("ij,ij->j", points, points)
    nearest = np.full(len(probes), np.inf, np.float32)
    known = sites[:: max(1, len(sites) // 32)]
    for _ in range(count - even):
        progress.check()
        for site in known:
            np.minimum(nearest, squares - 2 * product(points[None, :, site], points)[0] + squares[site], out=nearest)
        known = [int(nearest.argmax())]
        sites += known
    return np.unique(sites)
