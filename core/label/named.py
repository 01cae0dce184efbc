"""Labelling with named classes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.classes import KernelClassifier
from ..model.space import Space
from .classify import Costs
from .labeller import GaussianLabeller, weigh_in_space
from .smooth import halo, smooth

_NATS = 16.0  # that a lead of 1 in score stands for


@dataclass(frozen=True)
class KernelLabeller:
    classifier: KernelClassifier
    smoothing: str

    @property
    def count(self) -> int:
        return len(self.classifier.weights)

    @property
    def halo(self) -> int:
        return halo(self.smoothing)

    @property
    def reach(self) -> int:
        return self.classifier.space.reach

    def costs(self, points: np.ndarray) -> np.ndarray:
        scores = self.classifier.scores(points)
        return np.multiply(scores, np.float32(-_NATS), out=scores)

    def describe(self, values: np.ndarray) -> np.ndarray:
        return self.classifier.space.describe(values)

    def weigh(self, framed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return weigh_in_space(self.classifier.space, self.costs, framed, rows, columns)

    def decide(self, evidence: np.ndarray, top: int, left: int) -> np.ndarray:
        return smooth(evidence, self.smoothing)


@dataclass(frozen=True)
class ClusterPreviewLabeller(GaussianLabeller):
    """Labels the clusters, and keeps the points of the `wider` space that begins with their features."""

    wider: Space

    @property
    def reach(self) -> int:
        return self.wider.reach

    def weigh(self, framed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        costs, depth = Costs(self.classifier), self.classifier.space.depth
        return weigh_in_space(self.wider, lambda points: costs(points[:depth]), framed, rows, columns)
