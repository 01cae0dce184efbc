"""What every fit yields: a thing that labels blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..model.clusters import Classifier
from .classify import PixelLabeller
from .smooth import halo, smooth


class Labeller(Protocol):
    """Labels in two steps, each of which looks a bounded distance. It must pickle, for Dask."""

    @property
    def count(self) -> int:
        """How many components it tells apart."""

    @property
    def halo(self) -> int:
        """How far around a pixel `decide` looks."""

    def weigh(self, values: np.ndarray) -> np.ndarray:
        """The three byte planes of `classify.PixelLabeller`, for (B, rows, columns) values."""

    def decide(self, evidence: np.ndarray, top: int, left: int) -> np.ndarray:
        """Components from 1, for evidence whose corner is at that row and column of the map."""


@dataclass(frozen=True)
class GaussianLabeller:
    """Labels any raster with the fitted bands."""

    classifier: Classifier
    smoothing: str

    @property
    def count(self) -> int:
        return len(self.classifier.weights)

    @property
    def halo(self) -> int:
        return halo(self.smoothing)

    def weigh(self, values: np.ndarray) -> np.ndarray:
        return PixelLabeller(self.classifier)(values)

    def decide(self, evidence: np.ndarray, top: int, left: int) -> np.ndarray:
        return smooth(evidence, self.smoothing)


@dataclass(frozen=True)
class KnownLabeller(GaussianLabeller):
    """Gives the labels that the pixel method found. The Gaussians supply only the confidence."""

    labels: np.ndarray
    corner: tuple[int, int]  # the row and column of the map at which they start

    def decide(self, evidence: np.ndarray, top: int, left: int) -> np.ndarray:
        down, across = self.corner[0] - top, self.corner[1] - left
        decided = np.zeros(evidence.shape[1:], np.uint8)
        target, known = decided[max(down, 0) :, max(across, 0) :], self.labels[max(-down, 0) :, max(-across, 0) :]
        height, width = np.minimum(target.shape, known.shape)
        target[:height, :width] = known[:height, :width]
        return decided
