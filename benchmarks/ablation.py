"""What each step of the regions method buys, and whether choosing its constants overfits."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.fit.regions import Recipe, fit_regions
from ..core.fit.result import Patch
from ..core.label.classify import PixelLabeller
from ..core.label.smooth import smooth
from ..core.options import Options
from ..core.progress import Progress
from ..core.runtime.workers import local_workers
from .common import NAMES, Case, load, print_table

_SEEDS = range(3)
_WITHOUT: dict[str, dict[str, Any]] = {
    "Default": {},
    "No UPD": {"path_weight": 0, "straight_weight": 2},
    "No Euclidean kernel": {"straight_weight": 0},
    "No window": {"outside_weight": 1},
    "Hard window": {"outside_weight": 0},
    "No outlier removal": {"outlier_share": 0},
    "No logarithm": {"knee": 100},
    "No superpixels": {"largest_side": 1},
    "No diverse draws": {"diverse": False},
    "No whitened draws": {"whitening": 0},
    "No consensus": {"draws": 1, "voting": (2,)},
    "No smoothing": {"smoothing": "off"},
}
# Further candidates for the leave-one-scene-out check: constants halved and doubled.
_NEARBY = [
    {name: type(value)(value * factor)}
    for name in ("knee", "regions", "scale_share", "outlier_share")
    for value in [getattr(Recipe(), name)]
    for factor in (0.5, 2)
]


def _overall(case: Case, seed: int, smoothing: str = "normal", **changes: Any) -> float:
    options = Options(n_clusters=case.clusters, seed=seed)
    with local_workers(1) as workers:
        recipe = replace(Recipe(), **changes)
        fit = fit_regions([Patch(0, 0, case.values)], max(case.truth.shape), options, workers, Progress(), recipe)
        return case.score(smooth(PixelLabeller(fit.labeller.classifier)(case.values), smoothing)).overall


def _each(cases: list[Case], seed: int, changes: dict[str, Any]) -> list[float]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_overall, seed=seed, **changes), cases))


def run(data: Path) -> None:
    cases = [load(data, name) for name in NAMES]
    candidates = []

    def measure(changes: dict[str, Any]) -> np.ndarray:
        candidates.append(np.mean([_each(cases, seed, changes) for seed in _SEEDS], axis=0))
        return candidates[-1]

    def rows() -> Iterator[list[object]]:
        for title, changes in _WITHOUT.items():
            whole = measure(changes)
            varied = _each([variant for case in cases for variant in case.variants().values()], 0, changes)
            yield [title, whole.mean(), np.mean(varied), *(f"{value:.2f}" for value in whole)]

    print_table(["Recipe", "Mean OA", "On variants", *NAMES], rows())
    for changes in _NEARBY:
        measure(changes)
    table = np.array(candidates)
    held_out = [table[np.delete(table, scene, axis=1).mean(axis=1).argmax(), scene] for scene in range(len(NAMES))]
    print(f"\nEach scene scored with the best of {len(table)} recipes on the other seven: {np.mean(held_out):.3f}.")
    nearby = table[len(_WITHOUT) :].mean(axis=1)
    print(f"With one constant halved or doubled: {nearby.min():.3f} to {nearby.max():.3f}.")
