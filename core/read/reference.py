"""Counting a classification's pixels against reference labels, block by block."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Union

import numpy as np
from rasterio.windows import Window

from ..errors import SruscError
from ..progress import Progress
from ..runtime.workers import Workers
from .shapes import Placed, place
from .source import RasterLike, Shapes, Source
from .stack import Stack, open_stack

MOST_CLASSES = 1000


@dataclass(frozen=True)
class LabelledShapes:
    shapes: Shapes
    classes: Sequence[Any]  # text or numbers, one for each geometry; None or blank for no label


Reference = Union[RasterLike, LabelledShapes]


@dataclass(frozen=True)
class Tally:
    classes: list[str]  # of the reference
    values: list[int]  # of the map, whether or not they meet a reference
    pixels: list[int]  # in the whole map, for each value
    counts: np.ndarray  # (classes, values)
    unmapped: np.ndarray  # (classes,) reference pixels and points where the map is empty


def open_classification(raster: RasterLike, reference: Reference) -> Stack:
    """A stack of the map's first band and, if the reference is a raster, that one's."""
    extra = () if isinstance(reference, LabelledShapes) else (reference,)
    stack = open_stack(Source(raster, bands=[1], extra=extra))
    return stack.with_bands(range(1 + len(extra)))


def _class_key(value: Any) -> tuple[float, str] | None:
    """Sorts numbers by size before text, and makes 3, 3.0 and "3" one class."""
    text = "" if value is None else str(value).strip()
    try:
        number = float(text)
    except ValueError:
        return (math.inf, text) if text else None
    if math.isnan(number):
        return None
    return number, str(int(number)) if number.is_integer() and not text.startswith("0") or number == 0 else text


def _histogram(values: np.ndarray, path: str) -> dict[float, int]:
    """How often each value occurs, in order of value. Refuses what cannot be class numbers."""
    found, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(found) > MOST_CLASSES or np.any(found != np.rint(found)):
        raise SruscError(
            f"{path} is not a classification: it has fractions or more than {MOST_CLASSES:,} different values. "
            "Choose a raster of whole class numbers."
        )
    return dict(zip(found.tolist(), counts.tolist()))


def _tally_block(
    stack: Stack, placed: Placed | None, codes: np.ndarray, unlabelled: float | None, block: Window
) -> tuple[Counter[tuple[float, float]], Counter[float]]:
    """Counts by (reference, map value), with infinity for an empty map; and by map value alone."""
    pairs: Counter[tuple[float, float]] = Counter()
    seen: Counter[float] = Counter()
    with stack.reader() as read:
        for piece in stack.pieces(block):
            planes = read(piece)
            mapped = planes[0]
            seen.update(_histogram(mapped, stack.path))
            if placed is None:
                truth = planes[1]
                _histogram(truth, stack.rasters[1].path)
                labelled = ~np.isnan(truth) & (truth != unlabelled)
                truth, mapped = truth[labelled], mapped[labelled]
            else:
                burnt = placed.burn(piece)
                xs, ys = (np.floor(placed.points) - (piece.col_off, piece.row_off)).T
                here = (xs >= 0) & (xs < piece.width) & (ys >= 0) & (ys < piece.height)
                truth = codes[np.append(burnt[burnt > 0] - 1, placed.point_owners[here])]
                mapped = np.append(mapped[burnt > 0], mapped[ys[here].astype(int), xs[here].astype(int)])
            rows, row = np.unique(truth, return_inverse=True)
            columns, column = np.unique(np.where(np.isnan(mapped), np.inf, mapped), return_inverse=True)
            counts = np.bincount(row * len(columns) + column)
            for cell in np.flatnonzero(counts):
                pairs[float(rows[cell // len(columns)]), float(columns[cell % len(columns)])] += int(counts[cell])
    return pairs, seen


def tally(stack: Stack, reference: Reference, unlabelled: float | None, workers: Workers, progress: Progress) -> Tally:
    """`unlabelled` is the value of a reference raster that, like its nodata, means no label."""
    pairs: Counter[tuple[float, float]] = Counter()
    placed, names = None, []
    codes: np.ndarray = np.zeros(0)
    if isinstance(reference, LabelledShapes):
        keyed = [(_class_key(value), shape) for value, shape in zip(reference.classes, reference.shapes.geometries)]
        labelled = [(key, shape) for key, shape in keyed if key]
        code_of = {key: code for code, key in enumerate(sorted({key for key, _ in labelled}))}
        if not 0 < len(code_of) <= MOST_CLASSES:
            raise SruscError(
                f"CLASS_FIELD has {len(code_of):,} different values. Choose the field that holds each feature's class."
            )
        names, codes = [text for _, text in code_of], np.array([code_of[key] for key, _ in labelled])
        placed = place(Shapes([shape for _, shape in labelled], reference.shapes.crs), stack.grid)
        on_map = ((placed.points >= 0) & (placed.points < (stack.window.width, stack.window.height))).all(axis=1)
        pairs.update((float(code), math.inf) for code in codes[placed.point_owners[~on_map]])

    blocks = stack.blocks()
    seen: Counter[float] = Counter()
    count = partial(_tally_block, stack, placed, codes, unlabelled)
    for done, (found, values) in enumerate(workers.at_most(stack.task_limit).map(count, blocks, progress), 1):
        pairs.update(found)
        seen.update(values)
        _histogram(np.array(list(seen)), stack.path)
        rows = list(_histogram(np.array([row for row, _ in pairs]), stack.rasters[-1].path))
        progress.advance(done / len(blocks))

    columns = [*sorted(seen), math.inf]
    counts = np.array([[pairs[row, column] for column in columns] for row in rows], np.int64).reshape(-1, len(columns))
    if not counts[:, :-1].any():
        raise SruscError(
            f"No reference label falls on a mapped pixel of {stack.path}. "
            "Check that the two overlap and that both have the right CRS."
        )
    classes = [names[int(row)] if names else str(int(row)) for row in rows]
    mapped = [int(value) for value in columns[:-1]]
    return Tally(classes, mapped, [seen[value] for value in mapped], counts[:, :-1], counts[:, -1])
