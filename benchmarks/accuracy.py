"""The default method against k-means on the real scenes, through the public API."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from ..core.jobs.arrays import cluster_array
from ..core.jobs.cluster import cluster_raster
from ..core.options import Options
from .common import NAMES, Case, load, print_table, read_all

SEEDS = range(5)


def _srusc(case: Case, seed: int) -> tuple[float, int]:
    """OA with K given, and the K that the same evidence suggests."""
    result = cluster_array(case.values, Options(n_clusters=case.clusters, seed=seed))
    return case.score(result.labels).overall, result.summary["eigengap"]["ranking"][0]["clusters"]


def _spread(values: np.ndarray) -> str:
    return f"{values.mean():.3f} ({values.min():.3f} to {values.max():.3f})"


def run(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        ours, theirs, near = [], [], []
        for name in NAMES:
            case = load(data, name)
            ours.append(np.array([_srusc(case, seed)[0] for seed in SEEDS]))
            theirs.append(np.array([case.score(case.k_means(seed)).overall for seed in SEEDS]))
            estimates = np.array([cluster_array(case.values, Options(seed=seed)).cluster_count for seed in SEEDS])
            near.append(abs(estimates - case.clusters) <= 1)
            yield [name, _spread(ours[-1]), _spread(theirs[-1]), case.clusters, ", ".join(map(str, estimates))]
        within = f"within 1 on {', '.join(map(str, np.sum(near, axis=0)))} of {len(NAMES)}"
        yield ["Mean", _spread(np.mean(ours, axis=0)), _spread(np.mean(theirs, axis=0)), "", within]

    print_table(["Scene", "SRUSC OA", "k-means OA", "True K", "Estimated K, seeds 0 to 4"], rows())


def transfer(data: Path) -> None:
    variants = [load(data, name).variants() for name in NAMES]

    def rows() -> Iterator[list[object]]:
        for title in variants[0]:
            cases = [each[title] for each in variants]
            ours, estimates = np.array([_srusc(case, 0) for case in cases]).T
            theirs = np.array([case.score(case.k_means()).overall for case in cases])
            worst = int(np.argmin(ours - theirs))
            near = np.count_nonzero(abs(estimates - [case.clusters for case in cases]) <= 1)
            yield [title, ours.mean(), theirs.mean(), f"{(ours - theirs)[worst]:+.3f} ({NAMES[worst]})", f"{near} of 8"]

    print_table(["Variant", "SRUSC OA", "k-means OA", "Smallest gain", "K within 1"], rows())


def confidence(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for name in NAMES:
            case = load(data, name)
            with tempfile.TemporaryDirectory() as folder:
                paths = Path(folder, "map.tif"), Path(folder, "confidence.tif")
                image = data / "scenes" / name / "image.tif"
                cluster_raster(image, paths[0], Options(n_clusters=case.clusters), confidence=paths[1])
                labels, sureness = (read_all(path)[0][case.truth > 0] for path in paths)
            truth = case.truth[case.truth > 0]
            classes, clusters = linear_sum_assignment(contingency_matrix(truth, labels), maximize=True)
            wrong = np.ones(len(truth), bool)
            for value, cluster in zip(np.unique(truth)[classes], np.unique(labels)[clusters]):
                wrong[(truth == value) & (labels == cluster)] = False
            groups = [wrong[np.digitize(sureness, [0.5, 0.8]) == group] for group in range(3)]
            yield [name, *(f"{group.mean():.1%} of {len(group):,}" if len(group) else "none" for group in groups)]

    print("\nShare of labelled pixels that are wrong, by confidence.")
    print_table(["Scene", "Below 0.5", "0.5 to 0.8", "0.8 and above"], rows())
