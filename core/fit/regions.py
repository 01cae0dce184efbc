"""The default method: SRUSC on many divisions of a sample into regions, joined by consensus."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..engine import eigengap
from ..engine.upd import default_neighbors
from ..label.labeller import GaussianLabeller
from ..options import Options
from ..progress import Progress
from ..runtime.workers import Workers
from .consensus import consensus
from .draws import Draw, sweep_draw
from .gaussians import fit_every_cluster
from .recipe import RECIPE, Recipe
from .result import Fit, group_means
from .sample import Sample
from .sampling import diverse_draws
from .voters import Voters, choose_voters

_SMALLEST_PLAIN = 4  # voters
_UNIFORM = 0.5  # of the scene's deviation
_UNIFORM_PAIR = 0.3  # a map of two colours is of little use, so it needs more proof


@dataclass(frozen=True)
class Ballot:
    """All that is needed to cut the sample into any number of clusters."""

    sample: Sample
    voters: Voters
    draws: list[Draw]
    options: Options
    recipe: Recipe


@dataclass(frozen=True)
class RegionsFit(Fit):
    ballot: Ballot

    def cut(self, n_clusters: int) -> Fit | None:
        if not 2 <= n_clusters <= max(self.ballot.sample.most_clusters, self.ballot.options.n_clusters):
            return None
        return _cut(self.ballot, self.eigengap.at(n_clusters), Progress())


def fit_regions(
    sample: Sample, options: Options, workers: Workers, progress: Progress, recipe: Recipe = RECIPE
) -> RegionsFit:
    views = [sample.view(whitening, recipe.texture_weight) for whitening in recipe.whitening]
    voters = choose_voters(views[0], sample, options, recipe)
    stage = progress.part(0.1, 0.8, "Looking for the eigengap")
    draws = _draws(views, sample.pairs, voters.sites, options, recipe, workers, stage)
    evidence = eigengap.useful_gap(
        np.array(recipe.sigmas),
        np.mean([[spectrum.eigenvalues for spectrum in draw.spectra] for draw in draws], axis=0),
        recipe.noise_sigmas * _noise(views[len(views) // 2], sample),
        partial(_is_uniform, views[0][voters.sites], draws),
        clusters=options.n_clusters,
        most=sample.most_clusters,
    )
    stage = progress.part(0.8, 1, f"Forming {evidence.clusters} clusters")
    return _cut(Ballot(sample, voters, draws, options, recipe), evidence, stage)


def _noise(view: np.ndarray, sample: Sample) -> float:
    """How far the local means of two pixels in one window typically lie apart."""
    first, second = view[:, : len(sample.noise)][sample.pairs.T]
    return float(np.median(np.linalg.norm(first - second, axis=1))) if len(first) else 0.0


def _is_uniform(voters: np.ndarray, draws: list[Draw], count: int) -> bool:
    """Whether, in most of a few draws, none of `count` groups spreads far enough to hold covers of its own."""

    def widest(draw: Draw) -> float:
        groups = draw.spectra[0].labels(count)[draw.region_of_voter]
        return max(np.sqrt(voters[groups == group].var(axis=0).sum()) for group in np.unique(groups))

    return bool(np.median([widest(draw) for draw in draws[:5]]) < (_UNIFORM_PAIR if count == 2 else _UNIFORM))


def _draws(
    views: list[np.ndarray],
    pairs: np.ndarray,
    voters: np.ndarray,
    options: Options,
    recipe: Recipe,
    workers: Workers,
    progress: Progress,
) -> list[Draw]:
    # Many clusters need many regions, and then fewer draws keep the time in bounds.
    size, rng = max(recipe.regions, 5 * options.n_clusters), np.random.default_rng(options.seed)
    turns = max(1, recipe.draws * recipe.regions // size // len(views))

    def drawn_from(points: np.ndarray) -> list[np.ndarray]:
        if recipe.diverse:
            return diverse_draws(points, min(size, len(points)), turns, rng)
        return [rng.permutation(len(points))[:size] for _ in range(turns)]

    def run(task: tuple[np.ndarray, np.ndarray]) -> Draw:
        return sweep_draw(*task, pairs, voters, options.eigenvalue_count, recipe)

    draws = []
    for draw in workers.map(run, ((view, voters[at]) for view in views for at in drawn_from(view[voters])), progress):
        draws.append(draw)
        progress.advance(len(draws) / (turns * len(views)))
    return draws


def _cut(ballot: Ballot, evidence: eigengap.Eigengap, progress: Progress) -> RegionsFit:
    sample, voters, options, count = ballot.sample, ballot.voters, ballot.options, evidence.clusters
    votes = []
    for done, draw in enumerate(ballot.draws):
        progress.advance(0.6 * done / len(ballot.draws))
        votes += [spectrum.labels(count)[draw.region_of_voter] for spectrum in draw.spectra]
    smallest = min(ballot.recipe.smallest_cluster, len(voters.sites) / (5 * count)) if voters.sifted else 1
    if evidence.clarity == "clear" and count >= evidence.ranking[0].clusters:  # a small group is then no fringe
        smallest = min(smallest, _SMALLEST_PLAIN)
    groups = consensus(votes, count, smallest)[voters.leaders]
    classifier, components = fit_every_cluster(sample.space, sample.points[voters.followers], groups, count)
    chosen: dict[str, Any] = {
        "radius": options.radius or ballot.recipe.window,
        "sigma": evidence.sigma,
        "outlier_cutoff": 0.0,
        "neighbors": options.neighbors or default_neighbors(len(voters.sites)),
        "context": sample.space.context is not None,
        "fitted_pixels": len(sample.points),
        "regions": len(ballot.draws[0].spectra[0].eigenvectors),
        "outliers": len(sample.spectra) - len(voters.followers),
    }
    spectra = group_means(sample.spectra[voters.followers], components)
    return RegionsFit(GaussianLabeller(classifier, options.smoothing), evidence, spectra, chosen, ballot)
