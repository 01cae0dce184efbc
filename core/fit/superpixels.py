"""Small regions of similar pixels, by SLIC."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from ..runtime.matmul import product
from .result import group_means

_ROUNDS = 4


def segment(points: np.ndarray, masks: list[np.ndarray], cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's region from 0, and the scatter matrix of the steps between touching pixels.

    `points` are the (N, D) features of the pixels that `masks` mark, one mask after another.
    """
    depth = points.shape[1]
    regions, noise = [], np.zeros((depth, depth))
    first_point = first_region = 0
    for _, alike in groupby(masks, key=np.shape):
        valid = np.stack(list(alike))
        images = np.zeros((*valid.shape, depth), np.float32)
        images[valid] = points[first_point : first_point + np.count_nonzero(valid)]
        steps = _neighbour_steps(images, valid).astype(np.float64)
        noise += product(steps.T, steps)
        regions.append(_superpixels(images, valid, cell)[valid] + first_region)
        first_point, first_region = first_point + len(regions[-1]), first_region + valid.size
    return np.unique(np.concatenate(regions), return_inverse=True)[1], noise


def _superpixels(images: np.ndarray, valid: np.ndarray, side: int) -> np.ndarray:
    """Region numbers for (P, rows, columns, D) images; -1 where not `valid`.

    Regions start as squares of `side` pixels. Each pixel then joins the nearest of the nine
    regions around it, in features and place together. No region spans two images.
    """
    count, height, width, depth = images.shape
    down, across = -(-height // side), -(-width // side)

    def in_cells(array: np.ndarray) -> np.ndarray:
        padded = np.pad(array, ((0, 0), (0, down * side - height), (0, across * side - width), (0, 0)))
        cells = padded.reshape(count, down, side, across, side, -1).swapaxes(2, 3)
        return cells.reshape(count * down * across, side * side, -1)

    # Moving one cell costs as much as the typical difference between touching pixels.
    pace = np.sqrt(max(_median_step(images, valid), 1e-8)) / side
    places = np.broadcast_to(np.moveaxis(np.indices((height, width)), 0, -1) * pace, (count, height, width, 2))
    points = in_cells(np.concatenate([images, places], axis=-1))
    present = in_cells(valid[..., None])[..., 0]

    image, row, column = np.unravel_index(np.arange(len(points)), (count, down, across))
    around = np.stack(
        [
            (image * down + np.clip(row + dy, 0, down - 1)) * across + np.clip(column + dx, 0, across - 1)
            for dy in (0, -1, 1)
            for dx in (0, -1, 1)
        ],
        axis=1,
    )
    region = np.where(present, np.arange(len(points))[:, None], -1)
    for _ in range(_ROUNDS if side > 1 else 0):
        centres = np.zeros((len(points), depth + 2))
        means = group_means(points.reshape(-1, depth + 2), region.ravel())
        centres[: len(means)] = means
        alive = np.bincount(region[present], minlength=len(points)) > 0
        half_squares = np.where(alive, np.einsum("ij,ij->i", centres, centres) / 2, np.inf)
        closeness = points @ centres[around].swapaxes(1, 2) - half_squares[around][:, None, :]
        region = np.where(present, np.take_along_axis(around, closeness.argmax(axis=2), axis=1), -1)

    region = region.reshape(count, down, across, side, side).swapaxes(2, 3)
    return region.reshape(count, down * side, across * side)[:, :height, :width]


def _neighbour_steps(images: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """(M, D) differences between touching valid pixels."""
    down = np.diff(images, axis=1)[valid[:, 1:] & valid[:, :-1]]
    across = np.diff(images, axis=2)[valid[:, :, 1:] & valid[:, :, :-1]]
    return np.concatenate([down, across])


def _median_step(images: np.ndarray, valid: np.ndarray) -> float:
    steps = _neighbour_steps(images, valid)
    return float(np.median(np.einsum("ij,ij->i", steps, steps))) if len(steps) else 0.0
