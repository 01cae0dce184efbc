"""The paper's table: the pixel method and its four benchmark methods, beside the published figures."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

from ..core import synthetic
from ..core.engine import eigengap
from ..core.engine.graph import WindowedGraph
from ..core.engine.outliers import refill
from ..core.engine.srusc import sweep
from ..core.fit.pixels import PixelFit, fit_pixels
from ..core.fit.result import Patch
from ..core.options import Options
from ..core.progress import Progress
from ..core.runtime.workers import local_workers
from .common import Case, load, print_table

# Zhang and Murphy, tables I and II: OA, AA, kappa and seconds, in the order of the rows printed.
_PUBLISHED = {
    "four spheres": "1 1 1 .11, 1 1 1 .06, .918 .935 .799 .26, 1 1 1 23, 1 1 1 38",
    "three cubes": ".982 .982 .973 .07, .982 .982 .973 .05, .661 .661 .492 .27, .982 .982 .973 39, 1 1 1 39",
    "salinas_a": ".626 .658 .526 .32, .799 .853 .755 .08, .594 .582 .481 1.4, .757 .724 .694 310, .855 .887 .815 976",
    "pavia_u": ".604 .579 .086 .16, .792 .667 .387 .05, .568 .796 .365 .17, .998 .999 .996 6.8, 1 1 1 23",
}


def _pca_k_means(case: Case) -> np.ndarray:
    components = PCA(case.clusters, random_state=0).fit_transform(case.spectra)
    return KMeans(case.clusters, n_init=10, random_state=0).fit_predict(components)


def _mixture(case: Case) -> np.ndarray:
    return GaussianMixture(case.clusters, random_state=0).fit_predict(case.spectra.astype(np.float64))


def _euclidean_spectral(case: Case, kept: np.ndarray) -> np.ndarray:
    """With SRUSC's outlier step, no window, and sigma by the gap after K among six quantiles of the distances."""
    points, clusters = case.spectra[kept.ravel()].astype(np.float64), case.clusters
    everyone, nowhere = np.arange(len(points)), np.zeros((len(points), 2))
    graph = WindowedGraph.within(
        nowhere, 1, lambda a, b: cdist(points[a], points[b], "sqeuclidean"), everyone, Progress()
    )
    sigmas = np.quantile(cdist(points[::10], points[5::10]), [0.02, 0.05, 0.1, 0.2, 0.35, 0.5])
    spectra = sweep(graph, list(sigmas), 13, Progress())
    chosen = eigengap.widest_gap(sigmas, np.array([each.eigenvalues for each in spectra]), clusters=clusters, most=12)
    labels = np.zeros(kept.shape, int)
    labels[kept] = spectra[chosen.sigma_index].labels(clusters, 0)
    return refill(labels, kept)


def _srusc(case: Case, **settings: int) -> PixelFit:
    options = Options(method="pixels", **settings)  # type: ignore[arg-type]
    with local_workers() as workers:
        return fit_pixels(Patch(0, 0, case.values), options, workers, Progress())


def run(data: Path) -> None:
    spheres, cubes = synthetic.four_spheres(), synthetic.three_cubes()
    scenes = {
        "four spheres": (Case(spheres.values, spheres.labels), {"radius": 30}),
        "three cubes": (Case(cubes.values, cubes.labels), {"radius": 20}),
        "salinas_a": (load(data, "salinas_a"), {"radius": 65, "sigma": 200, "outlier_cutoff": 290}),
        "pavia_u": (load(data, "pavia_u"), {"radius": 30, "outlier_cutoff": 750}),
    }

    def scores() -> Iterator[list[object]]:
        for name, (case, settings) in scenes.items():
            start = time.perf_counter()
            fit = _srusc(case, n_clusters=case.clusters, **settings)
            ours = ("SRUSC", fit.labels, time.perf_counter() - start)
            results = []
            peers: dict[str, Callable[[Case], np.ndarray]] = {
                "k-means": Case.k_means,
                "PCA + k-means": _pca_k_means,
                "Gaussian mixture": _mixture,
                "Euclidean spectral": partial(_euclidean_spectral, kept=fit.kept),
            }
            for method, peer in peers.items():
                start = time.perf_counter()
                results.append((method, peer(case), time.perf_counter() - start))
            for (method, labels, seconds), published in zip([*results, ours], _PUBLISHED[name].split(", ")):
                measured = [case.score(labels), case.score(labels, fit.kept)]
                *figures, their_seconds = map(float, published.split())
                triples = [*((s.overall, s.average, s.kappa) for s in measured), figures]
                cells = [" / ".join(f"{figure:.3f}" for figure in triple) for triple in triples]
                yield [name, method, *cells, f"{seconds:.2f}", f"{their_seconds:g}"]

    print("\nK given. Each cell is OA / AA / kappa.")
    print_table(["Scene", "Method", "All pixels", "Kept pixels", "Published", "Seconds", "Published seconds"], scores())

    def estimates() -> Iterator[list[object]]:
        for name, (case, settings) in scenes.items():
            radius = 30 if name == "three cubes" else settings["radius"]
            fit = _srusc(case, radius=radius, outlier_cutoff=settings.get("outlier_cutoff", 0))
            yield [name, radius, case.clusters, fit.eigengap.clusters, case.score(fit.labels).overall]

    print("\nK and sigma estimated.")
    print_table(["Scene", "Radius", "True K", "Estimated K", "OA"], estimates())
