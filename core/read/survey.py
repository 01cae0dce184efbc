"""One pass over a stack that finds its usable bands and pixels, and takes a sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from rasterio.windows import Window

from ..errors import SruscError
from ..progress import Progress
from ..runtime.workers import Workers
from .stack import Stack, drop_sparse_pixels

_PROBE_VALUES = 3_000_000
_MOST_PROBES = 300_000
_LIKELY_FILLS = (0, -1, 255, 65535, 32767)
_SURE_FILLS = (-999, -9999, -99999, -32767, -32768, -2147483648)


@dataclass(frozen=True)
class Survey:
    low: np.ndarray  # (B,) NaN for an empty band
    high: np.ndarray
    pixels: int  # those with any band
    box: Window  # around those pixels
    places: np.ndarray  # (N, 2) rows and columns of the probes, an even lattice of such pixels
    probes: np.ndarray  # (N, B)

    def usable_probes(self, bands: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Places and spectra of the probes that have at least half of `bands`."""
        spectra = drop_sparse_pixels(self.probes[:, bands].T).T
        usable = ~np.isnan(spectra).all(axis=1)
        return self.places[usable], spectra[usable]


def _survey_block(stack: Stack, stride: int, block: Window) -> list[Survey]:
    found = []
    with stack.reader() as read:
        for piece in stack.pieces(block):
            values = read(piece)
            flat = values.reshape(len(values), -1)
            low, high = flat.min(axis=1), flat.max(axis=1)
            present = np.ones(values.shape[1:], bool)
            if np.isnan(low).any():
                low, high = np.fmin.reduce(flat, axis=1), np.fmax.reduce(flat, axis=1)
                present = ~np.isnan(values).all(axis=0)
            ys, xs = np.flatnonzero(present.any(axis=1)), np.flatnonzero(present.any(axis=0))
            if not len(ys):
                continue
            corner = np.array([piece.row_off, piece.col_off])
            first = -corner % stride
            places = np.argwhere(present[first[0] :: stride, first[1] :: stride]) * stride + first
            if not len(places) and not present.all():  # an area so small that the lattice misses it
                places = np.argwhere(present)
                places = places[:: max(1, len(places) // 8)]
            box = Window(piece.col_off + xs[0], piece.row_off + ys[0], xs[-1] + 1 - xs[0], ys[-1] + 1 - ys[0])
            probes = values[:, places[:, 0], places[:, 1]].T
            found.append(Survey(low, high, np.count_nonzero(present), box, places + corner, probes))
    return found


def survey(stack: Stack, workers: Workers, progress: Progress, *, share: float = 1.0) -> Survey:
    """`share` shrinks the sample where several scenes divide the memory."""
    wanted = share * min(_MOST_PROBES, _PROBE_VALUES / len(stack.layers))
    stride = max(1, math.ceil(math.sqrt(stack.window.width * stack.window.height / wanted)))
    blocks, parts = stack.blocks(), []
    results = workers.at_most(stack.task_limit).map(partial(_survey_block, stack, stride), blocks, progress)
    for done, found in enumerate(results, 1):
        # Merging copies. Small arrays kept from a worker would pin its large freed ones in the heap.
        parts += [_merged(found)] if found else []
        progress.advance(done / len(blocks))
    if not parts:
        raise no_pixels(stack)
    return _merged(parts)


def _merged(parts: list[Survey]) -> Survey:
    left, top = (int(min(getattr(part.box, edge) for part in parts)) for edge in ("col_off", "row_off"))
    right = int(max(part.box.col_off + part.box.width for part in parts))
    bottom = int(max(part.box.row_off + part.box.height for part in parts))
    places = np.concatenate([part.places for part in parts])
    order = np.lexsort(places.T[::-1])
    return Survey(
        np.fmin.reduce([part.low for part in parts]),
        np.fmax.reduce([part.high for part in parts]),
        sum(part.pixels for part in parts),
        Window(left, top, right - left, bottom - top),
        places[order],
        np.concatenate([part.probes for part in parts])[order],
    )


def no_pixels(stack: Stack) -> SruscError:
    if stack.mask or stack.mask_raster:
        name = "MASK" if stack.mask else "MASK_RASTER"
        return SruscError(
            f"{name} leaves no valid pixel of {stack.path}. Check that it overlaps the data and has the right CRS."
        )
    return SruscError(
        f"{stack.path} has no valid pixel: each lacks more than half of its bands. "
        "Check the nodata value, BANDS and EXTENT."
    )


def sort_bands(stacks: list[Stack], surveys: list[Survey]) -> tuple[list[int], dict[int, str]]:
    """The indices of the bands worth using, and the reason for dropping each other one."""
    low, high = np.fmin.reduce([s.low for s in surveys]), np.fmax.reduce([s.high for s in surveys])
    flagged = np.any([stack.flagged_bad for stack in stacks], axis=0)
    reasons = np.select([flagged, np.isnan(low), low == high], ["flagged bad", "empty", "constant"], "")
    used = [index for index, reason in enumerate(reasons) if not reason]
    if not used:
        raise SruscError(
            f"{stacks[0].path} has nothing to cluster: every band is {' or '.join(sorted(set(reasons)))}. "
            "Choose a raster, bands or an area with variation, and check the nodata value."
        )
    return used, {index: str(reason) for index, reason in enumerate(reasons) if reason}


def likely_fill(stack: Stack, found: Survey, bands: list[int]) -> str:
    """A warning if a usual fill value seems to be posing as data; else empty."""
    spectra = found.probes[:, bands]
    files = [stack.rasters[stack.layers[i].raster].bands[stack.layers[i].number - 1] for i in bands]
    scales, offsets = (np.array([getattr(band, name) for band in files], spectra.dtype) for name in ("scale", "offset"))
    on_edge = ((found.places == found.places.min(axis=0)) | (found.places == found.places.max(axis=0))).any(axis=1)
    for fill in (*_SURE_FILLS, *_LIKELY_FILLS):
        scaled = scales * spectra.dtype.type(fill) + offsets
        at_limit = (found.low[bands] == scaled) | (found.high[bands] == scaled)
        if fill in _SURE_FILLS and at_limit.any():
            where = "in places"
        elif at_limit.any() and np.mean((spectra[on_edge] == scaled).all(axis=1)) > 0.1:
            where = "in every band along its edge"
        else:
            continue
        return (
            f"{stack.path} has the value {fill} {where}, which looks like fill that the file does not declare. "
            f"It was used as data. If it is fill, run again with NODATA={fill}."
        )
    return ""
