"""The engine against brute force written from the paper's definitions."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from srusc import Progress
from srusc.core.engine.graph import WindowedGraph
from srusc.core.engine.srusc import srusc
from srusc.core.engine.upd import all_path_distances, ultrametric

seeds = st.integers(0, 10**6)


def blobs(seed, count, copies):
    """Far-apart groups, so that the kNN graph falls apart, with `copies` duplicate rows."""
    random = np.random.default_rng(seed)
    depth = random.integers(1, 20)
    points = random.normal(size=(count, depth)) + random.normal(0, 30, (4, depth))[random.integers(0, 4, count)]
    return random.permutation(np.vstack([points, points[random.integers(0, count, copies)]]))


def minimax(edges):
    for via in range(len(edges)):
        edges = np.minimum(edges, np.maximum(edges[:, via, None], edges[via]))
    return edges


def brute_upd(points, neighbors):
    distinct, twin = np.unique(points, axis=0, return_inverse=True)
    lengths = cdist(distinct, distinct)
    linked = lengths.argsort(axis=1).argsort(axis=1) <= neighbors
    linked |= linked.T
    while (parts := connected_components(linked))[0] > 1:
        across = np.where(parts[1][:, None] != parts[1], lengths, np.inf)
        a, b = np.unravel_index(across.argmin(), across.shape)
        linked[a, b] = linked[b, a] = True
    return minimax(np.where(linked, lengths, np.inf))[np.ix_(twin.ravel(), twin.ravel())]


@settings(max_examples=80)
@given(seeds, st.integers(1, 50), st.integers(0, 30), st.integers(1, 6), st.integers(1, 25))
def test_upd_and_neighbour_distances(seed, count, copies, neighbors, rank):
    points = blobs(seed, count, copies)
    expected, upd = brute_upd(points, neighbors), ultrametric(points, neighbors, Progress())
    everyone = np.arange(len(points))
    np.testing.assert_allclose(upd.between(everyone, everyone), expected, atol=1e-9)
    some = np.random.default_rng(seed).permutation(everyone)[: 1 + len(points) // 2]
    np.testing.assert_allclose(upd.between(some[:3], some), expected[np.ix_(some[:3], some)], atol=1e-9)
    np.testing.assert_allclose(upd.to_neighbour(rank), np.sort(expected)[:, min(rank, len(points) - 1)], atol=1e-9)


@given(seeds)
@settings(max_examples=20)
def test_upd_of_bytes_with_ties_neither_overflows_nor_drops_edges(seed):
    points = (np.random.default_rng(seed).integers(0, 4, (60, 2)) * 85).astype(np.uint8)
    everyone = np.arange(60)
    found = ultrametric(points, 60, Progress()).between(everyone, everyone)
    np.testing.assert_allclose(found, minimax(cdist(points.astype(float), points.astype(float))))


@settings(max_examples=20)
@given(
    seeds, st.sampled_from([(3, 4), (9, 20), (1, 70), (20, 27)]), st.integers(1, 30), st.sampled_from([0.3, 2, 10, 80])
)
def test_eigenpairs(seed, shape, radius, sigma):
    """540 points take the iterative solver; small sigmas disconnect the graph."""
    count = shape[0] * shape[1]
    points, places = blobs(seed, count - count // 4, count // 4), np.argwhere(np.ones(shape))
    weights = np.exp(-((brute_upd(points, 4) / sigma) ** 2)) * (cdist(places, places, "chebyshev") <= radius)
    laplacian = np.eye(count) - weights / np.sqrt(np.outer(weights.sum(axis=1), weights.sum(axis=1)))

    upd = ultrametric(points, 4, Progress())
    graph = WindowedGraph.within(
        places, radius, lambda a, b: upd.between(a, b) ** 2, np.argsort(upd.position), Progress()
    )
    spectrum = srusc(graph, sigma, 8, tolerance=1e-4)
    values, vectors = spectrum.eigenvalues, spectrum.eigenvectors
    np.testing.assert_allclose(values, np.linalg.eigvalsh(laplacian)[:8], atol=2e-4)
    np.testing.assert_allclose(laplacian @ vectors, vectors * values, atol=2e-4)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(8), atol=1e-6)


def test_a_warm_start_finds_components_that_appear_at_a_finer_scale():
    groups = np.arange(600) // 60
    cost = np.where(groups[:, None] == groups, 0.0, np.where(groups[:, None] // 5 == groups // 5, 1.0, 1e4))
    graph = WindowedGraph.within(np.zeros((600, 2)), 1, lambda a, b: cost[np.ix_(a, b)], np.arange(600), Progress())
    coarse = srusc(graph, 10, 12)
    fine = srusc(graph, 0.1, 12, start=coarse.eigenvectors)
    assert [np.count_nonzero(spectrum.eigenvalues < 1e-3) for spectrum in (coarse, fine)] == [2, 10]


@settings(max_examples=20)
@given(seeds)
def test_a_complete_graph_under_a_soft_window(seed):
    points, window = blobs(seed, 30, 5), np.random.default_rng(seed).random((35, 35))
    distances = all_path_distances(pdist(points))
    np.testing.assert_allclose(distances, minimax(cdist(points, points)), atol=1e-9)
    weights = (window + window.T) * np.exp(-((distances / 5) ** 2))
    laplacian = np.eye(35) - weights / np.sqrt(np.outer(weights.sum(axis=1), weights.sum(axis=1)))
    spectrum = srusc(WindowedGraph.complete(distances**2, window + window.T), 5, 6)
    np.testing.assert_allclose(spectrum.eigenvalues, np.linalg.eigvalsh(laplacian)[:6], atol=1e-5)
