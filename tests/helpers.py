"""Small real files, and ways to judge maps."""

import json
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

import srusc

ROOT = Path(__file__).resolve().parent.parent
GRID = Affine(10, 0, 500_000, 0, -10, 5_800_000)
UTM = "EPSG:32633"


def paint(truth, bands=6, noise=25.0, seed=0):
    """A uint16 image with one random spectrum for each class of `truth`."""
    random = np.random.default_rng(seed)
    spectra = random.uniform(600, 3000, (truth.max() + 1, bands))
    return (spectra[truth].transpose(2, 0, 1) + random.normal(0, noise, (bands, *truth.shape))).astype(np.uint16)


TRUTH = np.ones((24, 30), np.uint8)
TRUTH[:, 16:] = 2
TRUTH[14:, 20:] = 3
CUBE = paint(TRUTH)


def write(path, values, *, tags=(), names=(), **profile):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    profile = {"driver": "GTiff", "crs": UTM, "transform": GRID, **profile}
    with rasterio.open(path, "w", count=count, height=height, width=width, dtype=values.dtype, **profile) as dataset:
        dataset.write(values)
        for number, band_tags in enumerate(tags, 1):
            dataset.update_tags(number, **band_tags)
        for number, name in enumerate(names, 1):
            dataset.set_band_description(number, name)
    return str(path)


def read(path):
    with rasterio.open(path) as dataset:
        return dataset.read(1)


def cluster(source, output="map.tif", *, n_clusters=3, options=None, **keywords):
    return srusc.cluster_raster(source, output, srusc.Options(n_clusters=n_clusters, **(options or {})), **keywords)


def map_of(source, output="map.tif", **keywords):
    cluster(source, output, **keywords)
    return read(output)


def overall_accuracy(labels, truth):
    table = contingency_matrix(truth[truth > 0], labels[truth > 0])
    return table[linear_sum_assignment(table, maximize=True)].sum() / table.sum()


def box(left, top, right, bottom):
    """A GeoJSON rectangle around those columns and rows of `GRID`."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return {"type": "Polygon", "coordinates": [[GRID * corner for corner in corners]]}


def point(column, row):
    return {"type": "Point", "coordinates": GRID * (column + 0.5, row + 0.5)}


def geojson(path, geometries, classes=None):
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"cover": name}}
        for geometry, name in zip(geometries, classes or [None] * len(geometries))
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)


class Log(srusc.Progress):
    def __init__(self, **keywords):
        self.messages, self.warnings, self.fractions = [], [], []
        callbacks = {
            "on_message": self.messages.append,
            "on_warning": self.warnings.append,
            "on_fraction": self.fractions.append,
        }
        super().__init__(**{**callbacks, **keywords})
