"""Fitting the feature space and the Gaussians that describe clusters in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.clusters import Classifier
from ..model.features import Features
from ..runtime.matmul import product

COMPONENTS = 12
_SAMPLE_PIXELS = 20_000
_SAMPLE_VALUES = 3_000_000
_POOLED_SHARE = 0.3
_RIDGE = 0.05


def fit_features(spectra: np.ndarray, *, standardize: bool, knee: float = 0.4) -> Features:
    """Features for (N, B) spectra that do not depend on the data's scale or on any band's offset.

    The logarithm turns changes of illumination into shifts, and stops bright materials from
    outweighing dark ones. It bends at `knee` times the bands' mean range or, with
    `standardize`, each band's own range.
    """
    sample = spectra[:: max(1, len(spectra) // _SAMPLE_PIXELS, spectra.size // _SAMPLE_VALUES)]
    low, high = np.transpose([np.percentile(band.astype(np.float64), [1, 99]) for band in sample.T])
    span = high - low
    if standardize or not span.any():
        span = np.where(span > 0, span, spectra.max(axis=0).astype(np.float64) - spectra.min(axis=0))
    if not standardize:
        span = np.full_like(span, span.mean())
    bands = len(span)
    plain = Features(low, high, knee * np.where(span > 0, span, 1), np.zeros(bands), np.eye(bands), 0.0)
    logs = plain.compress(sample.T).astype(np.float64)
    centre = logs.mean(axis=1)
    logs -= centre[:, None]
    variances, axes = np.linalg.eigh(product(logs, logs.T) / len(sample))
    axes = axes[:, ::-1][:, :COMPONENTS]
    left_out = variances[:-COMPONENTS].mean() if bands > COMPONENTS else 0.0
    return replace(plain, centre=centre, axes=axes.copy(), residual=float(max(left_out, 1e-6 * variances.sum(), 1e-12)))


def project(features: Features, spectra: np.ndarray) -> np.ndarray:
    """(N, B) spectra as (N, D) features, a part at a time to save memory."""
    parts = range(0, len(spectra), 8192)
    return np.concatenate([features.project(spectra[start : start + 8192].T).T for start in parts])


def fit_classifier(features: Features, points: np.ndarray, labels: np.ndarray) -> Classifier:
    """A Gaussian for each label 0..K-1 of (N, D) `points`; negative labels are left out.

    Each covariance leans towards the pooled one, which steadies small clusters.
    """
    groups = [points[labels == label].astype(np.float64) for label in range(labels.max() + 1)]
    weights = np.array([len(group) for group in groups]) / np.count_nonzero(labels >= 0)
    means = np.array([group.mean(axis=0) for group in groups])
    own = np.array([product((group - mean).T, group - mean) / len(group) for group, mean in zip(groups, means)])
    pooled = np.tensordot(weights, own, 1)
    size = points.shape[1]
    ridge = _RIDGE * np.trace(pooled) / size + 1e-8 * points.var(axis=0, dtype=np.float64).sum() + 1e-12
    return Classifier(
        features, weights, means, (1 - _POOLED_SHARE) * own + _POOLED_SHARE * pooled + ridge * np.eye(size)
    )
