"""Points too isolated in spectrum to take part in the graph."""

from __future__ import annotations

import numpy as np


def automatic_cutoff(isolation: np.ndarray) -> float:
    """Tukey's fence on each point's isolation, which sets aside at most a quarter of them."""
    lower, upper = np.percentile(isolation, [25, 75])
    # Where nearly all are alike, the fence would cut through rounding noise.
    return float(max(upper + 1.5 * (upper - lower), 1.25 * upper)) or np.inf
