"""Gaussian-process regression on the answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve

from ..fit.sample import Sample
from ..model.classes import Kernel, KernelClassifier

NOISE = 0.1


def fit_kernel(sample: Sample) -> Kernel:
    depth = sample.space.depth
    view = replace(sample, points=np.vstack([sample.points, np.eye(depth)])).view(0.5, 0.5)
    return Kernel(sample.space, sample.points.mean(axis=0, dtype=np.float64), view[-depth:].astype(np.float64))


def learn(kernel: Kernel, points: np.ndarray, codes: np.ndarray) -> KernelClassifier:
    """From (N, D) answered points and their classes 0..K-1."""
    wanted = np.eye(codes.max() + 1)[codes]
    weights = solve(kernel(points, points) + NOISE * np.eye(len(points)), wanted, assume_a="pos")
    return KernelClassifier(kernel, points.astype(np.float64), weights.T)
