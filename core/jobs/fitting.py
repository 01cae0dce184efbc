"""From inputs to a fit. This is the only place that knows which methods there are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from rasterio.windows import Window

from ..errors import SruscError
from ..fit.pixels import MOST_PIXELS, fit_pixels, require_room
from ..fit.regions import fit_regions
from ..fit.result import Fit, Patch
from ..fit.sampling import patch_sites
from ..options import Options
from ..progress import Progress
from ..read.stack import Stack
from ..read.survey import Survey, no_pixels
from ..read.windows import read_windows
from .inputs import Inputs
from .resources import Resources

_SAMPLE_PIXELS = 150_000
_SAMPLE_VALUES = 10_000_000
_PATCH_SIDE = 24


@dataclass(frozen=True)
class Method:
    check: Callable[[Sequence[Stack], Options, Progress], None]  # before any pixel is read
    fit: Callable[[Inputs, Options, Resources, Progress], Fit]
    seconds: float  # that a typical fit takes, for the progress bar


def _check_pixels(stacks: Sequence[Stack], options: Options, progress: Progress) -> None:
    if len(stacks) > 1:
        raise SruscError("The pixel method fits one raster. Use the regions method for several.")
    stack = stacks[0]
    shape = (stack.window.height, stack.window.width)
    if shape[0] * shape[1] > 20 * MOST_PIXELS and not (stack.mask or stack.mask_raster):
        require_room(shape[0] * shape[1], shape, len(stack.layers), options)  # not worth a survey


def _fit_pixels(inputs: Inputs, options: Options, resources: Resources, progress: Progress) -> Fit:
    stack, box = inputs.stacks[0], inputs.surveys[0].box
    require_room(inputs.surveys[0].pixels, (box.height, box.width), len(stack.layers), options)
    [values] = read_windows(stack, [box], resources.blocks, progress.part(0, 0.02, "Reading the pixels to fit"))
    patch = Patch(box.row_off, box.col_off, values)
    if not patch.valid.any():
        raise no_pixels(stack)
    return fit_pixels(patch, options, resources.local, progress.part(0.02, 1))


def _check_regions(stacks: Sequence[Stack], options: Options, progress: Progress) -> None:
    if options.sigma or options.outlier_cutoff:
        progress.warn("SIGMA and OUTLIER_CUTOFF belong to the pixel method (METHOD=1) and were not used.")


def _fit_regions(inputs: Inputs, options: Options, resources: Resources, progress: Progress) -> Fit:
    stages = progress.part(0, 0.2, "Reading the pixels to fit").split([1] * len(inputs.stacks))
    patches = []
    for stack, surveyed, stage in zip(inputs.stacks, inputs.surveys, stages):
        box, windows = surveyed.box, _sample_windows(surveyed, 1 / len(stages), options, stage)
        for window, values in zip(windows, read_windows(stack, windows, resources.blocks, stage)):
            patches.append(Patch(window.row_off - box.row_off, window.col_off - box.col_off, values))
    if not any(patch.valid.any() for patch in patches):
        raise no_pixels(inputs.stacks[0])
    side = max(max(surveyed.box.height, surveyed.box.width) for surveyed in inputs.surveys)
    return fit_regions(patches, side, options, resources.local, progress.part(0.2, 1))


METHODS = {"regions": Method(_check_regions, _fit_regions, 1.8), "pixels": Method(_check_pixels, _fit_pixels, 5.0)}


def _sample_windows(surveyed: Survey, share: float, options: Options, progress: Progress) -> list[Window]:
    """The whole of a small scene; of a large one, squares of a fixed lattice that hold chosen probes."""
    box, bands = surveyed.box, len(surveyed.low)
    budget = share * min(_SAMPLE_PIXELS, _SAMPLE_VALUES / bands)
    if box.height * box.width <= budget:
        return [box]
    places, probes = surveyed.usable_probes(list(range(bands)))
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
