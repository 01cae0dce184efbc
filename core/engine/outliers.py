"""Points too isolated in spectrum to take part in the graph."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import distance_transform_edt


def automatic_cutoff(isolation: np.ndarray) -> float:
    """Tukey's fence on each point's isolation, which sets aside at most a quarter of them."""
    lower, upper = np.percentile(isolation, [25, 75])
    # Where nearly all are alike, the fence would cut through rounding noise.
    return float(max(upper + 1.5 * (upper - lower), 1.25 * upper)) or np.inf


def refill(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Give every pixel the label of the nearest kept pixel on the ground."""
    return labels[tuple(distance_transform_edt(~kept, return_distances=False, return_indices=True))]
