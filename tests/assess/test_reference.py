"""Assessing accuracy and naming clusters."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.warp import transform_geom
from sklearn.metrics import accuracy_score, cohen_kappa_score, recall_score

from helpers import CUBE, GRID, TRUTH, UTM, Log, box, point, read, write
from srusc import SruscError, assess_accuracy
from srusc.core.jobs.name import name_clusters
from srusc.core.read.reference import LabelledShapes
from srusc.core.read.source import Shapes


def labelled(*pairs, crs=UTM):
    return LabelledShapes(
        Shapes([transform_geom(UTM, crs, shape) for shape, _ in pairs], crs), [name for _, name in pairs]
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(2, 5))
def test_scores_agree_with_scikit_learn(seed, classes, clusters):
    random = np.random.default_rng(seed)
    truth = random.integers(0, classes + 1, (20, 20))
    labels = np.where(random.random(truth.shape) < 0.6, truth % clusters, random.integers(0, clusters, truth.shape))
    scores = assess_accuracy(
        write("map.tif", (labels * 7).astype(np.int16)), write("truth.tif", truth.astype(np.uint8))
    )
    truth, labels = truth[truth > 0], labels[truth > 0]
    alignments = [np.array(order)[labels] for order in permutations(range(1, max(classes, clusters) + 1))]
    best = max(np.mean(aligned == truth) for aligned in alignments)
    expected = [
        (
            accuracy_score(truth, aligned),
            recall_score(truth, aligned, labels=np.unique(truth), average="macro"),
            cohen_kappa_score(truth, aligned),
        )
        for aligned in alignments
        if np.mean(aligned == truth) == best
    ]
    assert pytest.approx((scores.overall_accuracy, scores.average_accuracy, scores.kappa)) in expected


def test_empty_map_pixels_are_counted_and_reported():
    labels, log = TRUTH.copy(), Log()
    labels[:2] = 0
    coarse = write("truth.tif", TRUTH[::2, ::2] * 10, transform=GRID * Affine.scale(2))
    scores = assess_accuracy(write("map.tif", labels, nodata=0), coarse, report="report.html", progress=log)
    assert (scores.overall_accuracy, scores.assessed, scores.unmapped, scores.classes) == (
        1,
        660,
        60,
        ["10", "20", "30"],
    )
    assert "empty at 60" in log.warnings[0] and "empty at 60" in Path("report.html").read_text()


def test_zero_can_be_a_reference_class():
    assert assess_accuracy(write("map.tif", TRUTH), write("truth.tif", TRUTH - 1), unlabelled=None).assessed == 720


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_points_and_polygons(crs):
    reference = labelled(
        (box(0, 0, 4, 5), "<b>wood"),
        (point(17, 1), 10),
        (point(17, 1), "10.0"),
        (point(1, 20), 9.0),
        (point(25, 20), 9),
        (point(99, 99), 9),
        (point(2, 9), None),
        crs=crs,
    )
    scores = assess_accuracy(write("map.tif", TRUTH), reference, report="report.html")
    assert scores.classes == ["9", "10", "<b>wood"] and scores.unmapped == 1
    assert scores.confusion.tolist() == [[1, 0, 1], [0, 2, 0], [20, 0, 0]]
    assert "&lt;b&gt;wood" in Path("report.html").read_text()


@pytest.mark.parametrize(
    ("values", "reference", "message"),
    [
        (CUBE / 7, labelled((point(1, 1), "a")), "not a classification"),
        (TRUTH, labelled((point(99, 99), "a")), "No reference label falls"),
        (TRUTH, labelled((point(1, 1), " ")), "CLASS_FIELD has 0"),
        (TRUTH, labelled(({"type": "LineString", "coordinates": [(0, 0), (1, 1)]}, "a")), "buffer lines"),
    ],
)
def test_refusals(values, reference, message):
    with pytest.raises(SruscError, match=message):
        assess_accuracy(write("map.tif", values), reference)


def test_naming_merges_clusters_and_leaves_the_rest_visibly_unnamed():
    clusters, log = TRUTH.copy(), Log()
    clusters[:5, :5], clusters[23] = 9, 0
    reference = labelled(
        (box(6, 6, 9, 9), "Wald & Flur"), (point(25, 20), "Wald & Flur"), (point(17, 1), "Eau"), (point(10, 10), "Rare")
    )
    legend = name_clusters(write("map.tif", clusters, nodata=0), reference, "named.tif", progress=log)
    assert [entry.name for entry in legend] == ["Eau", "Wald & Flur", "Unnamed (cluster 9)"]
    assert np.array_equal(read("named.tif"), np.array([0, 2, 1, 2, 0, 0, 0, 0, 0, 3])[clusters])
    assert legend[2].pixels == 25 and len(set(legend[2].colour)) == 1
    assert "Cluster 9 has no reference" in log.warnings[0] and "mostly Rare" in log.warnings[1]
