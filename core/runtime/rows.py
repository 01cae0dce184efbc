"""Telling equal rows apart, much faster than `numpy.unique` along an axis."""

from __future__ import annotations

import numpy as np


def distinct_rows(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first appears, in order, and each row's index among them."""
    rows = np.ascontiguousarray(points + 0)  # turns -0.0 into 0.0
    keys = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, twin = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[twin]
