"""The multiscale eigengap, which chooses the number of clusters K and the scale sigma."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

_PLAIN = 3  # a gap this many times every later one leaves no doubt


@dataclass(frozen=True)
class Candidate:
    clusters: int
    gap: float  # after that many eigenvalues
    score: float  # its share of the evidence
    sigma_index: int  # where that gap is


@dataclass(frozen=True)
class Eigengap:
    """The evidence for K: Laplacian eigenvalues at each sigma, and what was chosen from them."""

    sigmas: np.ndarray  # (S,)
    eigenvalues: np.ndarray  # (S, M), ascending in each row
    usable: np.ndarray  # (S,) False at the scales that were passed over
    ranking: list[Candidate]  # the suggestion, then the others from the best down
    clarity: str  # "clear", "moderate" or "weak"
    clusters: int  # the suggestion, or the number that was asked for

    @property
    def gaps(self) -> np.ndarray:
        """(S, M - 1); column K - 1 is the gap after eigenvalue K."""
        return np.diff(self.eigenvalues, axis=1)

    @property
    def sigma_index(self) -> int:
        """Where the gap after `clusters` was measured."""
        measured = (candidate.sigma_index for candidate in self.ranking if candidate.clusters == self.clusters)
        counted = np.where(self.usable | ~self.usable.any(), self.gaps[:, self.clusters - 1], -1.0)
        return next(measured, int(counted.argmax()))

    @property
    def sigma(self) -> float:
        return float(self.sigmas[self.sigma_index])

    @property
    def verdict(self) -> str:
        best, *others = (str(candidate.clusters) for candidate in self.ranking[:4])
        return f"Suggested number of clusters: {best} ({self.clarity} gap; runners-up: {', '.join(others) or 'none'})"

    def at(self, clusters: int) -> Eigengap:
        """The same evidence, for a map of that many clusters."""
        return replace(self, clusters=clusters)


def widest_gap(sigmas: np.ndarray, eigenvalues: np.ndarray, *, clusters: int, most: int) -> Eigengap:
    """The published rule: the widest gap over K = 2..`most` and all sigmas. `clusters`, unless 0, fixes K.

    A wide first gap says that everything is one cluster, so a sigma is passed over where
    that is its widest. If that rules out every sigma, all count.
    """
    gaps = np.diff(eigenvalues, axis=1)
    usable = gaps[:, 0] < gaps[:, 1:most].max(axis=1)
    counted = np.where((usable | ~usable.any())[:, None], gaps[:, 1:most], -1.0)
    widest = counted.max(axis=0)
    ranking = _ranked(widest, widest, counted.argmax(axis=0), int(widest.argmax()))
    clarity = _clarity(ranking) if usable.any() and widest.max() >= 0.05 else "weak"
    return Eigengap(sigmas, eigenvalues, usable, ranking, clarity, clusters or ranking[0].clusters)


def useful_gap(sigmas: np.ndarray, eigenvalues: np.ndarray, finest: float, *, clusters: int, most: int) -> Eigengap:
    """The default's rule, for ascending `sigmas`, of which those below `finest` see only noise.

    A gap that dwarfs all later ones, at any scale, says that nothing more is inside its clusters,
    and the finest scale with one decides. Failing that, the widest gap would be the coarsest
    split, such as water from land, and would leap about where two gaps are nearly equal. So the
    gaps from K = 3 at the finest usable scale are weighed as evidence, and its median is taken.
    """
    usable = sigmas >= min(finest, sigmas[-1])
    gaps, counts = np.diff(eigenvalues, axis=1)[:, 1:most], np.arange(2, most + 1)
    for index, row in enumerate(gaps):
        best = int(row.argmax())
        if row[best] > _PLAIN * np.delete(row, best).max(initial=0):
            ranking = _ranked(row, row**2 / counts, np.full(len(row), index), best)
            usable = usable | (np.arange(len(sigmas)) >= index)
            return Eigengap(sigmas, eigenvalues, usable, ranking, "clear", clusters or best + 2)
    index = int(usable.argmax())
    evidence = gaps[index] ** 2 / counts * (counts >= min(3, most))
    median = int(np.searchsorted(np.cumsum(evidence), evidence.sum() / 2))
    ranking = _ranked(gaps[index], evidence, np.full(len(counts), index), median)
    clarity = "moderate" if ranking[0].score >= 0.4 else "weak"
    return Eigengap(sigmas, eigenvalues, usable, ranking, clarity, clusters or median + 2)


def _ranked(gaps: np.ndarray, evidence: np.ndarray, sigma_indices: np.ndarray, chosen: int) -> list[Candidate]:
    """The arrays start at K = 2."""
    scores = evidence / (evidence.sum() or 1)
    order = [chosen, *(index for index in np.argsort(-scores, kind="stable").tolist() if index != chosen)]
    return [
        Candidate(index + 2, float(gaps[index]), float(scores[index]), int(sigma_indices[index])) for index in order
    ]


def _clarity(ranking: list[Candidate]) -> str:
    best, second = ranking[0].gap, ranking[1].gap if len(ranking) > 1 else 0.0
    return "clear" if best >= 2 * second else "moderate" if best >= 1.2 * second else "weak"
