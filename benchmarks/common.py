"""Scenes, scores and tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics.cluster import contingency_matrix

from ..core.assess.accuracy import Accuracy, accuracy
from ..core.read.source import Source
from ..core.read.stack import open_stack

NAMES = ("salinas_a", "pavia_u", "pavia_u_wide", "indian_pines", "jasper_ridge", "landsat5", "sentinel2", "enmap")


@dataclass(frozen=True)
class Case:
    values: np.ndarray  # (bands, rows, columns)
    truth: np.ndarray  # 0 where unlabelled

    @property
    def clusters(self) -> int:
        return len(np.unique(self.truth[self.truth > 0]))

    @property
    def spectra(self) -> np.ndarray:
        return np.ascontiguousarray(self.values.reshape(len(self.values), -1).T)

    def score(self, labels: np.ndarray, among: np.ndarray | bool = True) -> Accuracy:
        scored = (self.truth > 0) & among
        return accuracy(contingency_matrix(self.truth[scored], labels.reshape(self.truth.shape)[scored]))

    def k_means(self, seed: int = 0) -> np.ndarray:
        return KMeans(self.clusters, n_init=10, random_state=seed).fit_predict(self.spectra)

    def variants(self) -> dict[str, Case]:
        """The scene as another user might have had it."""
        (bands, rows, columns), values, truth = self.values.shape, self.values, self.truth
        first, last = np.s_[: rows * 4 // 5, : columns * 4 // 5], np.s_[rows // 5 :, columns // 5 :]
        return {
            "Flipped": Case(values[:, ::-1, ::-1], truth[::-1, ::-1]),
            "Top-left 80%": Case(values[:, first[0], first[1]], truth[first]),
            "Bottom-right 80%": Case(values[:, last[0], last[1]], truth[last]),
            "Every second band": Case(values[::2], truth),
            "First two thirds of the bands": Case(values[: bands * 2 // 3], truth),
        }


def read_all(path: Path) -> np.ndarray:
    stack = open_stack(Source(path))
    with stack.reader() as read:
        values = read(stack.window)
    return values[~np.isnan(values).all(axis=(1, 2))]


def load(data: Path, name: str) -> Case:
    folder = data / "scenes" / name
    return Case(read_all(folder / "image.tif"), np.nan_to_num(read_all(folder / "labels.tif")[0]).astype(int))


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"\n| {' | '.join(head)} |\n|{' --- |' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
