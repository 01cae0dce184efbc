import numpy as np
import pytest
import rasterio

from helpers import cluster, map_of, overall_accuracy, paint, read, write
from srusc import Options, cluster_array
from srusc.core import synthetic
from srusc.core.label.smooth import confidence, halo, smooth

K_MEANS = {
    "salinas_a": 0.802,
    "pavia_u": 0.792,
    "pavia_u_wide": 0.771,
    "indian_pines": 0.371,
    "jasper_ridge": 0.728,
    "landsat5": 0.722,
    "sentinel2": 0.942,
    "enmap": 0.541,
}


def labels_of(values, **settings):
    return cluster_array(values, Options(**settings)).labels


def test_real_scenes(shared):
    scores, near = [], 0
    for name, k_means in K_MEANS.items():
        image, truth = shared / "scenes" / name / "image.tif", read(shared / "scenes" / name / "labels.tif")
        classes = len(np.unique(truth[truth > 0]))
        scores.append(overall_accuracy(map_of(image, n_clusters=classes), truth))
        assert scores[-1] >= k_means - 0.03, name
        near += abs(cluster(image, None, n_clusters=0).cluster_count - classes) <= 1
    assert np.mean(scores) >= 0.81
    assert near >= 6


def test_wrong_pixels_have_lower_confidence(shared):
    folder = shared / "scenes/jasper_ridge"
    labels, truth = map_of(folder / "image.tif", n_clusters=4, confidence="sure.tif"), read(folder / "labels.tif")
    sure = read("sure.tif")
    assert sure.min() >= 0 and sure.max() <= 1
    assert overall_accuracy(labels, truth * (sure > 0.8)) > overall_accuracy(labels, truth * (sure < 0.5)) + 0.2


def test_swapped_pixels_are_corrected_unless_smoothing_is_off():
    scene = synthetic.three_cubes()
    assert overall_accuracy(labels_of(scene.values), scene.labels) == 1
    assert overall_accuracy(labels_of(scene.values, smoothing="off"), scene.labels) == pytest.approx(1 - 60 / 3000)


@pytest.mark.parametrize("smoothing", ["normal", "strong"])
def test_edges_and_one_pixel_rivers_survive(smoothing):
    truth = np.ones((90, 90), int)
    truth[:, 50:], truth[60:, :25] = 2, 3
    truth[20], truth[np.arange(20, 90), np.arange(20, 90)] = 3, 3
    assert np.array_equal(labels_of(paint(truth), n_clusters=3, smoothing=smoothing), truth)


def test_one_material_in_far_corners_gets_one_label():
    truth = np.ones((150, 150), int)
    truth[:, 80:] = 2
    truth[:25, :25] = truth[-25:, -25:] = 3
    assert np.array_equal(labels_of(paint(truth)), truth)


def test_a_small_class_survives_the_sampling_of_a_large_scene():
    truth = np.ones((1500, 1500), int)
    truth[:, 800:], truth[1100:] = 2, 3
    truth[503:523, 407:427] = 4
    result = cluster_array(paint(truth, bands=4), Options(n_clusters=4))
    assert result.summary["settings"]["fitted_pixels"] < truth.size / 10
    assert np.array_equal(result.labels, truth)


@pytest.mark.parametrize(("factor", "shift"), [(1e-4, 0), (1e6, 0), (1, 1000), (0.01, -273.15)])
def test_units_do_not_matter(shared, factor, shift):
    with rasterio.open(shared / "scenes/landsat5/image.tif") as dataset:
        values = dataset.read()[:, :150, :150].astype(float)
    assert np.mean(labels_of(values, n_clusters=4) == labels_of(values * factor + shift, n_clusters=4)) > 0.999


def test_standardize_stops_one_band_from_ruling():
    scene = synthetic.landscape()
    elevation = np.broadcast_to(np.linspace(0, 3000, 240), (1, 240, 240))
    stack = np.concatenate([scene.values / 10_000, elevation])
    assert overall_accuracy(labels_of(stack, n_clusters=5), scene.labels) < 0.6
    assert overall_accuracy(labels_of(stack, n_clusters=5, standardize=True), scene.labels) > 0.9


@pytest.mark.parametrize("bands", [1, 3])
def test_grey_and_rgb(bands):
    truth = np.repeat([1, 1, 1, 2, 2, 3], 10)[None].repeat(50, axis=0)
    values = np.array([40, 120, 220])[truth - 1] + np.random.default_rng(0).integers(-8, 9, (bands, *truth.shape))
    assert np.array_equal(labels_of(values.astype(np.uint8), n_clusters=3), truth)


@pytest.mark.parametrize("smoothing", ["normal", "strong"])
def test_block_size_and_threads_do_not_change_the_map(smoothing):
    random = np.random.default_rng(1)
    values = paint(np.kron(random.integers(1, 5, (60, 220)), np.ones((5, 5), int)), bands=4, noise=250).astype(
        np.float32
    )
    values[random.random(values.shape) < 0.03] = np.nan
    path = write("in.tif", values, tiled=True)
    outputs = []
    for threads, size in ((1, 0), (3, 97), (2, 700)):
        keywords = {"threads": threads, "block_size": size, "options": {"smoothing": smoothing}}
        outputs.append((map_of(path, n_clusters=4, confidence="sure.tif", **keywords), read("sure.tif")))
    assert np.array_equal(outputs[0], outputs[1]) and np.array_equal(outputs[0], outputs[2])


@pytest.mark.parametrize("smoothing", ["light", "normal", "strong"])
def test_strips_with_a_halo_smooth_like_the_whole(smoothing):
    random = np.random.default_rng(0)
    first = random.integers(0, 5, (120, 400))
    evidence = (np.array([first, first % 4 + 1, random.integers(0, 60, first.shape)]) * (first > 0)).astype(np.uint8)
    whole, margin = smooth(evidence, smoothing), halo(smoothing)
    part = evidence[:, 50 - margin : 70 + margin]
    assert np.array_equal(smooth(part, smoothing)[margin:-margin], whole[50:70])
    assert np.array_equal(confidence(part, smooth(part, smoothing))[margin:-margin], confidence(evidence, whole)[50:70])
    assert np.array_equal(whole == 0, first == 0) and not np.array_equal(whole, first)


def test_a_small_class_is_not_spent_on_splitting_a_large_one(shared):
    with rasterio.open(shared / "scenes/sentinel2/image.tif") as dataset:
        values = np.pad(dataset.read(), ((0, 0), (0, 700), (0, 700)), "symmetric")
    values[:, 303:333, 407:437] = np.random.default_rng(0).normal(0.7, 0.003, (12, 30, 30))
    labels = labels_of(values, n_clusters=5)
    assert np.all(labels[303:333, 407:437] == 5) and np.count_nonzero(labels == 5) < 1000


def test_recurring_noise_pixels_take_no_cluster():
    truth = np.kron(np.array([[1, 2], [3, 1]]), np.ones((90, 90), int))
    values = paint(truth)
    values[0, 3::17, 3::17] = 20_000
    assert overall_accuracy(labels_of(values), truth) == 1
