"""What every fit yields: a thing that labels blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, Protocol

import numpy as np

from ..model.clusters import Classifier
from ..model.space import Space, frame
from .classify import Costs, best_two, spectrum_evidence
from .smooth import halo, smooth


class Labeller(Protocol):
    """Labels in three steps, each of which looks a bounded distance. It must pickle, for Dask."""

    @property
    def count(self) -> int:
        """How many components it tells apart."""

    @property
    def reach(self) -> int:
        """How far around a pixel `weigh` looks."""

    @property
    def halo(self) -> int:
        """How far around a pixel `decide` looks."""

    def describe(self, values: np.ndarray) -> np.ndarray:
        """A few planes in place of (B, rows, columns) values, each pixel from itself alone."""

    def weigh(self, framed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The three planes of `classify.best_two`, from described planes with `reach` more all round.

        With them come the pixels' points in feature space, if they have any, at those rows and columns.
        """

    def decide(self, evidence: np.ndarray, top: int, left: int) -> np.ndarray:
        """Components from 1, for evidence whose corner is at that row and column of the map."""


def label_image(labeller: Labeller, values: np.ndarray) -> np.ndarray:
    """Components from 1 for a whole image of (B, rows, columns) values."""
    nowhere = np.zeros(0, int)
    return labeller.decide(labeller.weigh(frame(labeller.describe(values), labeller.reach), nowhere, nowhere)[0], 0, 0)


def weigh_in_space(
    space: Space, costs: Callable[[np.ndarray], np.ndarray], framed: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`Labeller.weigh`, where `costs` turns (D, N) points of `space` into (K, N) nats."""
    evidence = np.empty((3, framed.shape[1] - 2 * space.reach, framed.shape[2] - 2 * space.reach), np.uint8)
    kept = np.empty((space.depth, len(rows), len(columns)), np.float32)
    for (down, across), points in space.tiles(framed):
        evidence[:, down, across] = best_two(costs(points.reshape(len(points), -1))).reshape(3, *points.shape[1:])
        ys, xs = (
            slice(*np.searchsorted(at, (span.start, span.stop))) for at, span in ((rows, down), (columns, across))
        )
        kept[:, ys, xs] = points[:, rows[ys, None] - down.start, columns[xs] - across.start]
    return evidence, kept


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

    @property
    def reach(self) -> int:
        return self.classifier.space.reach

    def describe(self, values: np.ndarray) -> np.ndarray:
        if self.classifier.space.prior:
            return self.classifier.space.describe(values)
        return spectrum_evidence(self.classifier, values.reshape(len(values), -1)).reshape(3, *values.shape[1:])

    def weigh(self, framed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.classifier.space.prior:
            return weigh_in_space(self.classifier.space, Costs(self.classifier), framed, rows, columns)
        return framed, np.empty((0, len(rows), len(columns)), np.float32)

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
