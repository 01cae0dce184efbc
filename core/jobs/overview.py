"""Small maps of other cuts of a fit, which need no further pass over the raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..label.classify import Costs, best_two
from ..label.labeller import GaussianLabeller
from .labelling import Labelled


def overview(scene: Labelled, labellers: Sequence[GaussianLabeller]) -> list[np.ndarray]:
    """Unsmoothed components (from 1; 0 is no data) on the grid of `scene.preview()`, for each labeller.

    The labellers must be cuts of the fit that labelled `scene`, so that they share its space.
    """
    points = scene.points.reshape(len(scene.points), -1)
    return [best_two(Costs(labeller.classifier)(points))[0].reshape(scene.points.shape[1:]) for labeller in labellers]
