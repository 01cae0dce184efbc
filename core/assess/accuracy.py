"""Accuracy of a cluster map, as the paper measures it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment


@dataclass(frozen=True)
class Accuracy:
    overall: float
    average: float  # mean of the classes' producer's accuracies
    kappa: float
    matches: dict[int, int]  # row -> column; a spare class or cluster has none
    producers: np.ndarray  # for each row; NaN where it has no pixel
    users: np.ndarray  # for each row, of its cluster; NaN where it has none


def accuracy(counts: np.ndarray) -> Accuracy:
    """Scores of a (classes, clusters) table after the one-to-one alignment that agrees most.

    Where the counts differ, the pixels of a spare class or cluster are all errors.
    """
    rows, columns = linear_sum_assignment(counts, maximize=True)
    total, by_class = float(counts.sum()), counts.sum(axis=1)
    correct, claimed = np.zeros(len(counts)), np.zeros(len(counts))
    correct[rows], claimed[rows] = counts[rows, columns], counts.sum(axis=0)[columns]
    with np.errstate(invalid="ignore"):
        producers, users = correct / by_class, correct / claimed
    overall, chance = correct.sum() / total, (by_class / total) @ (claimed / total)
    kappa = (overall - chance) / (1 - chance) if chance < 1 else 1.0
    matches = dict(zip(rows.tolist(), columns.tolist()))
    return Accuracy(float(overall), float(np.nanmean(producers)), float(kappa), matches, producers, users)
