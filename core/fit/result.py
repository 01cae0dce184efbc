"""What both methods take and give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.eigengap import Eigengap
from ..errors import SruscError
from ..label.labeller import GaussianLabeller
from ..options import Options
from ..runtime.rows import distinct_rows


@dataclass(frozen=True)
class Patch:
    """A rectangle of a scene. A pixel that is not to be used has NaN in every band."""

    top: int
    left: int
    values: np.ndarray  # (B, rows, columns)

    @property
    def valid(self) -> np.ndarray:
        return ~np.isnan(self.values).all(axis=0)


@dataclass(frozen=True)
class Fit:
    labeller: GaussianLabeller
    eigengap: Eigengap
    spectra: np.ndarray  # (K, B) mean band values of each component's fitted pixels
    chosen: dict[str, Any]  # the values that automatic settings took

    def cut(self, n_clusters: int) -> Fit | None:
        """The same fit with another number of clusters, or None if that would mean fitting again."""
        return None


def most_clusters(spectra: np.ndarray, options: Options) -> int:
    """The largest K to consider. Refuses spectra too uniform for the clusters asked for."""
    distinct = len(distinct_rows(spectra[:: max(1, len(spectra) // 2000)])[0])
    if distinct < options.eigenvalue_count:
        distinct = len(distinct_rows(spectra)[0])
    if distinct < 2:
        raise SruscError("All usable pixels have the same values. Choose a raster, bands or an area with variation.")
    if distinct < options.n_clusters:
        raise SruscError(
            f"The data has only {distinct} distinct spectra, too few for {options.n_clusters} clusters. "
            f"Set N_CLUSTERS to {distinct} or fewer."
        )
    return min(options.max_clusters, distinct)


def group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Mean row of (N, D) `values` for each group 0..G-1; negative groups are left out."""
    shifted = np.maximum(groups + 1, 0)
    sums = np.stack([np.bincount(shifted, column) for column in values.T], axis=1)
    return (sums / np.maximum(np.bincount(shifted), 1)[:, None])[1:]
