"""The `.srusc` file: a model as versioned JSON. docs/file-formats.md describes it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SruscError
from ..model.bands import Band, BandLayout
from ..model.clusters import Classifier, Model
from ..model.features import Features
from ..options import MOST_CLUSTERS, SMOOTHING_LEVELS
from .staging import PathLike

FORMAT = "srusc-model"
VERSION = 1
_LARGEST_BYTES = 16 * 2**20


def save_model(path: Path, model: Model) -> None:
    classifier = model.classifier
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        **asdict(model.layout),
        "smoothing": model.smoothing,
        "ids": model.ids,
        "features": asdict(classifier.features),
        "weights": classifier.weights,
        "means": classifier.means,
        "covariances": classifier.covariances,
    }
    path.write_text(json.dumps(document, default=np.ndarray.tolist, allow_nan=False) + "\n", encoding="utf-8")


def load_model(path: PathLike) -> Model:
    try:
        with open(path, "rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise SruscError(f"The model {path} cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > _LARGEST_BYTES:
        raise SruscError(f"{path} is over 16 MB, too large to be a model. Choose a .srusc file that SRUSC saved.")
    try:
        document = json.loads(raw)
        if document["format"] != FORMAT:
            raise ValueError("it is another kind of file")
        if document["format_version"] > VERSION:
            raise SruscError(
                f"The model {path} has format version {document['format_version']}, newer than the {VERSION} "
                "that this release reads. Update SRUSC."
            )
        return _version_1(document)
    except (ValueError, KeyError, TypeError, IndexError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise SruscError(
            f"{path} is damaged or is not a SRUSC model ({cause}). Restore it from a copy, or fit the model again."
        ) from error


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"bad {name}")


def _array(owner: dict[str, Any], name: str, *shape: int) -> np.ndarray:
    values = np.array(owner[name], np.float64)
    _require(values.shape == shape and np.all(np.abs(values) < 1e30), name)
    return values


def _version_1(document: dict[str, Any]) -> Model:
    _require(document["format_version"] == 1, "format_version")
    bands = tuple(Band(band["position"], band["name"], band["wavelength"]) for band in document["bands"])
    ids, selected, stored = tuple(document["ids"]), tuple(document["selected"]), document["features"]
    whole_numbers = (*ids, *selected, document["band_count"], *(band.position for band in bands))
    _require(all(type(number) is int and number >= 0 for number in whole_numbers), "whole number")
    _require(0 < len(ids) <= MOST_CLUSTERS and sorted(ids) == list(range(1, len(ids) + 1)), "ids")
    _require(document["smoothing"] in SMOOTHING_LEVELS, "smoothing")
    _require(bands and {band.position for band in bands} <= set(selected), "bands")
    _require(
        all(isinstance(b.name, str) and (b.wavelength is None or 0 < b.wavelength < math.inf) for b in bands), "bands"
    )

    count, depth = len(ids), len(stored["axes"][0])
    _require(0 < depth <= min(len(bands), 64), "axes")
    low, high, knee, centre = (_array(stored, name, len(bands)) for name in ("low", "high", "knee", "centre"))
    features = Features(
        low, high, knee, centre, _array(stored, "axes", len(bands), depth), float(_array(stored, "residual"))
    )
    weights, covariances = _array(document, "weights", count), _array(document, "covariances", count, depth, depth)
    _require(np.all(knee > 0) and features.residual > 0, "features")
    _require(np.allclose(features.axes.T @ features.axes, np.eye(depth), atol=1e-6), "axes")
    _require(np.all(weights > 0), "weights")
    _require(np.all(np.linalg.eigvalsh(covariances) > 0), "covariances")
    classifier = Classifier(features, weights, _array(document, "means", count, depth), covariances)
    return Model(classifier, ids, document["smoothing"], BandLayout(bands, selected, document["band_count"]))
