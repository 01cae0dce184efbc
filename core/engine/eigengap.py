"""The multiscale eigengap, which chooses the number of clusters K and the scale sigma."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Eigengap:
    """The evidence for K: Laplacian eigenvalues at each sigma, and what was chosen from them."""

    sigmas: np.ndarray  # (S,)
    eigenvalues: np.ndarray  # (S, M), ascending in each row
    usable: np.ndarray  # (S,) False where the whole scene looks like one cluster
    ranking: list[tuple[int, float]]  # each candidate K and its widest gap, best first
    clusters: int
    sigma_index: int

    @property
    def gaps(self) -> np.ndarray:
        """(S, M - 1); column K - 1 is the gap after eigenvalue K."""
        return np.diff(self.eigenvalues, axis=1)

    @property
    def sigma(self) -> float:
        return float(self.sigmas[self.sigma_index])

    @property
    def clarity(self) -> str:
        """How far the best K stands above the next: "clear", "moderate" or "weak"."""
        best = self.ranking[0][1]
        second = self.ranking[1][1] if len(self.ranking) > 1 else 0.0
        if not self.usable.any() or best < 0.05 or best < 1.2 * second:
            return "weak"
        return "clear" if best >= 2 * second else "moderate"

    @property
    def verdict(self) -> str:
        best, *others = (str(clusters) for clusters, _ in self.ranking[:4])
        return f"Suggested number of clusters: {best} ({self.clarity} gap; runners-up: {', '.join(others) or 'none'})"


def choose(
    sigmas: np.ndarray, eigenvalues: np.ndarray, *, clusters: int, most: int, first_gap_share: float = 1.0
) -> Eigengap:
    """Find the widest gap over K = 2..`most` and all sigmas; `clusters`, unless 0, fixes K.

    A wide first gap says that everything is one cluster, so a sigma is passed over unless
    its first gap is less than `first_gap_share` of its widest other one. If that rules out
    every sigma, all count.
    """
    gaps = np.diff(eigenvalues, axis=1)
    usable = gaps[:, 0] < first_gap_share * gaps[:, 1:most].max(axis=1)
    counted = np.where((usable | ~usable.any())[:, None], gaps, -1.0)
    widest = counted[:, 1:most].max(axis=0)
    ranking = [(int(k) + 2, float(widest[k])) for k in np.argsort(-widest, kind="stable")]
    clusters = clusters or ranking[0][0]
    return Eigengap(sigmas, eigenvalues, usable, ranking, clusters, int(counted[:, clusters - 1].argmax()))
