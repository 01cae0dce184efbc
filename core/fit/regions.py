"""The default method: SRUSC on several draws of small regions, joined by consensus."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from ..engine import eigengap
from ..engine.graph import WindowedGraph
from ..engine.spectral import lowest_eigenpairs, partition
from ..engine.upd import default_neighbors, ultrametric
from ..label.labeller import GaussianLabeller
from ..options import Options
from ..progress import Progress
from ..runtime.workers import Workers
from .consensus import consensus
from .features import fit_classifier, fit_features, project
from .imputation import fill_gaps
from .result import Fit, Patch, group_means, most_clusters
from .sampling import at_most, diverse_draw
from .superpixels import segment

SIGMAS = 0.6 * 2 ** (np.arange(8) / 4)  # in units of each region's local scale
_MOST_REGIONS = 6000
_VOTERS = 1500


@dataclass(frozen=True)
class Recipe:
    """The method's constants: one set for all scenes. Only the benchmarks pass another."""

    knee: float = 0.4
    regions: int = 700  # aimed at in a small scene
    largest_side: int = 6
    draws: int = 24
    draw_size: int = 220
    diverse: bool = True
    whitening: float = 0.5  # of every second draw
    path_weight: float = 1.0
    straight_weight: float = 1.0
    scale_share: float = 1 / 16  # the local scale is the distance to this share of a draw
    window_share: float = 0.15
    outside_weight: float = 0.5
    outlier_share: float = 0.05
    outlier_rank: int = 4
    speck_share: float = 1 / 16  # of a full square
    sampled_speck_share: float = 1 / 6  # sampling seeks out the unusual, and so collects more noise
    smallest_cluster: int = 5  # regions
    first_gap_share: float = 1 / 3
    voting: tuple[int, ...] = (1, 3)  # indices into SIGMAS at which each draw votes


@dataclass(frozen=True)
class _Regions:
    of_pixel: np.ndarray  # (N,)
    views: tuple[np.ndarray, np.ndarray]  # (R, D) mean features: plain, and whitened
    centres: np.ndarray  # (R, 2) rows and columns
    pool: np.ndarray  # the regions that may be drawn
    voters: np.ndarray  # those of the pool whose partitions make the consensus
    outliers: int


@dataclass(frozen=True)
class _Draw:
    eigenvalues: np.ndarray  # (sigmas, count)
    eigenvectors: list[np.ndarray]  # one (drawn, count) for each sigma that votes
    stand_in: np.ndarray  # for each voter, the drawn region most like it


def fit_regions(
    patches: list[Patch],
    side: int,
    options: Options,
    workers: Workers,
    progress: Progress,
    recipe: Recipe = Recipe(),  # noqa: B008  (frozen)
) -> Fit:
    """Fit on `patches` of a scene whose longer side is `side` pixels."""
    stage = progress.part(0, 0.25, "Dividing the scene into regions")
    patches = sorted(patches, key=lambda patch: patch.values.shape)
    masks = [patch.valid for patch in patches]
    spectra = np.concatenate([patch.values[:, mask].T for patch, mask in zip(patches, masks)])
    places = np.concatenate([np.argwhere(mask) + (patch.top, patch.left) for patch, mask in zip(patches, masks)])
    fill_gaps(spectra, stage)
    most = most_clusters(spectra, options)
    features = fit_features(spectra, standardize=options.standardize, knee=recipe.knee)
    points = project(features, spectra)
    stage.advance(0.3)
    cell = int(np.clip(round(np.sqrt(len(points) / recipe.regions)), 2, recipe.largest_side))
    # Regions of one pixel serve where there are too few pixels, or kinds of pixel, to average.
    if len(points) < max(400, 16 * options.n_clusters) or most < options.max_clusters:
        cell = 1
    regions = _regions(points, places, masks, cell, options, recipe, stage.part(0.6, 1))

    stage = progress.part(0.25, 0.85, "Looking for the eigengap")
    radius = options.radius or max(1, round(recipe.window_share * side))
    draws = []
    for draw in workers.map(partial(_draw, regions, radius, options, recipe, stage), range(recipe.draws), stage):
        draws.append(draw)
        stage.advance(len(draws) / recipe.draws)
    evidence = eigengap.choose(
        SIGMAS,
        np.mean([draw.eigenvalues for draw in draws], axis=0),
        clusters=options.n_clusters,
        most=most,
        first_gap_share=recipe.first_gap_share,
    )

    stage = progress.part(0.85, 1, f"Forming {evidence.clusters} clusters")
    smallest = recipe.smallest_cluster if options.remove_outliers else 1
    components = _agree(regions, draws, evidence.clusters, smallest, stage)[regions.of_pixel]
    chosen = {
        "radius": radius,
        "sigma": evidence.sigma,
        "outlier_cutoff": 0.0,
        "neighbors": options.neighbors or default_neighbors(len(draws[0].eigenvectors[0])),
        "fitted_pixels": len(points),
        "regions": len(regions.pool) + regions.outliers,
        "outliers": regions.outliers,
    }
    labeller = GaussianLabeller(fit_classifier(features, points, components), options.smoothing)
    return Fit(labeller, evidence, group_means(spectra, components), chosen)


def _regions(
    points: np.ndarray,
    places: np.ndarray,
    masks: list[np.ndarray],
    cell: int,
    options: Options,
    recipe: Recipe,
    progress: Progress,
) -> _Regions:
    rng = np.random.default_rng(options.seed)
    region, noise = segment(points, masks, cell)
    means, sizes = group_means(points, region), np.bincount(region)
    # A region shrunk to a speck is noise, however often its like recurs. Sparse data has only specks.
    speck_share = recipe.sampled_speck_share if len(masks) > 1 else recipe.speck_share
    solid = np.flatnonzero(sizes >= min(speck_share * cell**2, float(np.median(sizes))))
    pool = candidates = at_most(solid, _MOST_REGIONS, means, rng)
    if options.remove_outliers and cell > 1:
        isolation = ultrametric(means[pool], options.neighbors, progress).to_neighbour(recipe.outlier_rank)
        pool = pool[isolation <= np.quantile(isolation, 1 - recipe.outlier_share)]
    views = means, means @ _whitener(noise, recipe.whitening)
    voters = at_most(pool, _VOTERS, means, rng)
    return _Regions(region, views, group_means(places, region), pool, voters, len(candidates) - len(pool))


def _draw(regions: _Regions, radius: int, options: Options, recipe: Recipe, progress: Progress, number: int) -> _Draw:
    """SRUSC's sweep over sigma on one draw of regions."""
    view, pool, rng = regions.views[number % 2], regions.pool, np.random.default_rng([options.seed, number])
    size = max(recipe.draw_size, 5 * options.n_clusters)
    drawn = pool[diverse_draw(view[pool], size, rng)] if recipe.diverse else rng.permutation(pool)[:size]
    graph = _graph(view[drawn], regions.centres[drawn], radius, options.neighbors, recipe)
    pairs = []
    for sigma in SIGMAS:
        progress.check()
        graph.set_sigma(sigma)
        pairs.append(lowest_eigenpairs(graph, options.eigenvalue_count, progress))
    stand_in = cdist(view[regions.voters], view[drawn], "sqeuclidean").argmin(axis=1)
    return _Draw(np.array([values for values, _ in pairs]), [pairs[step][1] for step in recipe.voting], stand_in)


def _agree(regions: _Regions, draws: list[_Draw], clusters: int, smallest: int, progress: Progress) -> np.ndarray:
    """Each region's component, or -1 for one that takes no part."""
    votes = []
    for done, draw in enumerate(draws):
        progress.advance(done / len(draws))
        votes += [partition(vectors, clusters)[draw.stand_in] for vectors in draw.eigenvectors]
    means, pool, voters = regions.views[0], regions.pool, regions.voters
    voter = cdist(means[pool], means[voters], "sqeuclidean").argmin(axis=1)
    voter[np.searchsorted(pool, voters)] = np.arange(len(voters))  # among equals, a voter stands for itself
    components = np.full(len(means), -1)
    components[pool] = consensus(votes, clusters, np.bincount(voter), smallest)[voter]
    return components


def _whitener(noise: np.ndarray, strength: float) -> np.ndarray:
    """Shrinks the directions in which touching pixels differ most: texture and shade, not material."""
    spread, axes = np.linalg.eigh(noise)
    if spread[-1] <= 0:
        return np.eye(len(noise))
    return axes * (np.maximum(spread / spread[-1], 0) + 1e-6) ** (-strength / 2)


def _graph(points: np.ndarray, centres: np.ndarray, radius: int, neighbors: int, recipe: Recipe) -> WindowedGraph:
    """The product of a UPD kernel and a Euclidean one, each scaled to every point's surroundings.

    UPD holds a long, thin class together; straight distance stops mixed pixels from
    chaining different classes into one.
    """
    everyone = np.arange(len(points))
    rank = min(max(1, int(recipe.scale_share * len(points))), len(points) - 1)
    cost = np.zeros((len(points), len(points)))
    for weight, distances in (
        (recipe.path_weight, ultrametric(points, neighbors, Progress()).between(everyone, everyone)),
        (recipe.straight_weight, cdist(points, points)),
    ):
        scale = np.partition(distances, rank, axis=1)[:, rank] + 1e-12
        cost += weight * distances**2 / np.outer(scale, scale)
    return WindowedGraph(
        centres,
        radius,
        lambda rows, columns: cost[np.ix_(rows, columns)],
        everyone,
        Progress(),
        outside=recipe.outside_weight,
    )
