"""Clusters as Gaussians, and the model that a file stores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bands import BandLayout
from .features import Features
from .space import Space


@dataclass(frozen=True)
class Classifier:
    """One Gaussian in `space` for each of K components."""

    space: Space
    weights: np.ndarray  # (K,)
    means: np.ndarray  # (K, D)
    covariances: np.ndarray  # (K, D, D)

    @property
    def features(self) -> Features:
        return self.space.features


@dataclass(frozen=True)
class Model:
    """All that is needed to label another raster with the same ids."""

    classifier: Classifier
    # Cluster ids follow area, which only labelling reveals. Components keep their order,
    # so that labelling again breaks every tie in the same way.
    ids: tuple[int, ...]
    smoothing: str
    layout: BandLayout
    colours: tuple[tuple[int, int, int], ...] = ()  # by id; with none, the standard palette
