"""One partition from many."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ..products import product


def consensus(votes: list[np.ndarray], clusters: int) -> np.ndarray:
    """Join the points that the partitions in `votes` most often put together.

    Average linkage has no taste for equal sizes, so a fringe that only some partitions
    split off, such as a shoreline, goes back to its parent. May give fewer than `clusters`.
    """
    patterns, pattern = np.unique(np.stack(votes, axis=1), axis=0, return_inverse=True)
    if len(patterns) <= clusters:
        return pattern.ravel()
    member = np.hstack([np.eye(vote.max() + 1, dtype=np.float32)[vote] for vote in votes])
    tree = linkage(squareform(len(votes) - product(member, member.T), checks=False), "average")
    count = len(member)
    group = np.arange(2 * count - 1)
    for step in range(count - clusters - 1, -1, -1):
        group[tree[step, :2].astype(int)] = group[count + step]
    return np.unique(group[:count], return_inverse=True)[1]
