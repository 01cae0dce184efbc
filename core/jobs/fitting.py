"""From stacks to a fit: survey them, read what stands for them, and run a method on that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from rasterio.windows import Window

from ..errors import SruscError
from ..fit.pixels import MOST_PIXELS, fit_pixels, require_room
from ..fit.regions import fit_regions
from ..fit.result import Fit, Patch
from ..fit.sampling import patch_sites
from ..model import Band, BandLayout
from ..options import Options
from ..progress import Progress
from ..read.matching import match_bands
from ..read.stack import Stack
from ..read.survey import Survey, likely_fill, no_pixels, sort_bands, survey
from ..read.windows import read_windows
from .resources import Resources

_SAMPLE_PIXELS = 150_000
_SAMPLE_VALUES = 10_000_000
_PATCH_SIDE = 24


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    stacks: list[Stack]  # reduced to the bands used
    box: Window  # around the first stack's data: where the pixel method's labels lie
    layout: BandLayout
    dropped: list[tuple[Band, str]]
    warnings: list[str]


def fit_stacks(stacks: list[Stack], options: Options, using: Resources, reading: Progress, fitting: Progress) -> Fitted:
    first = stacks[0]
    by_pixel = options.method == "pixels"
    if by_pixel and len(stacks) > 1:
        raise SruscError("The pixel method fits one raster. Use the regions method for several.")
    shape = (first.window.height, first.window.width)
    if by_pixel and shape[0] * shape[1] > 20 * MOST_PIXELS and not (first.mask or first.mask_raster):
        require_room(shape[0] * shape[1], shape, len(first.layers), options)  # not worth a survey
    selected = tuple(band.position for band in first.bands)
    offered = BandLayout(first.bands, selected, first.band_count)
    stacks = [first, *(stack.with_bands(match_bands(offered, stack.bands, stack.path)) for stack in stacks[1:])]

    share = 1 / len(stacks)
    stage = reading.part(0, 0.65, "Checking bands and missing data")
    each = [share] * len(stacks)
    surveys = [survey(stack, using.blocks, part, share=share) for stack, part in zip(stacks, stage.split(each))]
    used, reasons = sort_bands(stacks, surveys)
    dropped = [(first.bands[index], reason) for index, reason in reasons.items()]
    for reason in sorted(set(reasons.values())):
        numbers = ", ".join(str(band.position + 1) for band, why in dropped if why == reason)
        reading.say(f"Dropped bands ({reason}): {numbers}")
    warnings = [text for stack, found in zip(stacks, surveys) if (text := likely_fill(stack, found, used))]
    if not by_pixel and (options.sigma or options.outlier_cutoff):
        warnings.append("SIGMA and OUTLIER_CUTOFF belong to the pixel method (METHOD=1) and were not used.")
    for text in warnings:
        reading.warn(text)
    stacks = [stack.with_bands(used) for stack in stacks]

    box = surveys[0].box
    if by_pixel:
        require_room(surveys[0].pixels, (box.height, box.width), len(used), options)
    stage = reading.part(0.65, 1, "Reading the pixels to fit")
    patches = []
    for stack, found, part in zip(stacks, surveys, stage.split(each)):
        windows = [box] if by_pixel else _sample_windows(found, used, share, options, part)
        for window, values in zip(windows, read_windows(stack, windows, using.blocks, part)):
            patches.append(Patch(window.row_off - found.box.row_off, window.col_off - found.box.col_off, values))
    if not any(patch.valid.any() for patch in patches):
        raise no_pixels(first)
    side = max(max(found.box.height, found.box.width) for found in surveys)
    del surveys, found  # the probes are as large as the sample
    if by_pixel:
        fit = fit_pixels(patches[0], options, using.local, fitting)
    else:
        fit = fit_regions(patches, side, options, using.local, fitting)
    return Fitted(fit, stacks, box, BandLayout(stacks[0].bands, selected, first.band_count), dropped, warnings)


def _sample_windows(found: Survey, used: list[int], share: float, options: Options, progress: Progress) -> list[Window]:
    """The whole of a small scene; of a large one, squares of a fixed lattice that hold chosen probes."""
    box = found.box
    budget = share * min(_SAMPLE_PIXELS, _SAMPLE_VALUES / len(used))
    if box.height * box.width <= budget:
        return [box]
    places, probes = found.usable_probes(used)
    if not len(probes):
        return []
    height, width = min(_PATCH_SIDE, box.height), min(_PATCH_SIDE, box.width)
    squares = (places - (box.row_off, box.col_off)) // (height, width)
    count = max(5, int(budget / (height * width)))
    sites = patch_sites(probes, count, standardize=options.standardize, seed=options.seed, progress=progress)
    return [
        Window(
            box.col_off + min(column * width, box.width - width),
            box.row_off + min(row * height, box.height - height),
            width,
            height,
        )
        for row, column in np.unique(squares[sites], axis=0).tolist()
    ]
