"""Making a stack ready for a saved model: finding its bands, and checking that its values suit it."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ..model.clusters import Model
from ..progress import Progress
from ..read.matching import match_bands
from ..read.stack import Stack
from ..read.survey import likely_fill, survey
from .resources import Resources


def prepare_for_model(stack: Stack, model: Model, resources: Resources, progress: Progress) -> Stack:
    """The stack that gives the model's bands in the model's order."""
    stack = _matched(stack, model, progress)
    progress.say(f"Checking {os.path.basename(stack.path)}")
    surveyed, every_band = survey(stack, resources.blocks, progress, share=0.2), list(range(len(stack.layers)))
    probes = surveyed.usable_probes(every_band)[1]
    for warning in filter(None, (likely_fill(stack, surveyed, every_band), _out_of_range(probes, model, stack.path))):
        progress.warn(warning)
    return stack


def _matched(stack: Stack, model: Model, progress: Progress) -> Stack:
    stack = stack.with_bands(match_bands(model.layout, stack.bands, stack.path))
    bad = tuple(index for index, flagged in enumerate(stack.flagged_bad) if flagged)
    if bad:
        numbers = ", ".join(str(stack.bands[index].position + 1) for index in bad)
        progress.say(f"Dropped bands (flagged bad): {numbers}")
    return replace(stack, blanked=bad)


def _out_of_range(probes: np.ndarray, model: Model, path: str) -> str:
    """A warning if most values miss the fitted range, or many in one band miss it by its whole width."""
    low, high = model.classifier.features.low, model.classifier.features.high
    beyond = np.maximum(low - probes, probes - high)
    present = np.maximum(np.count_nonzero(~np.isnan(probes), axis=0), 1)
    far = np.count_nonzero(beyond > high - low, axis=0) / present > 0.25
    if np.count_nonzero(beyond > 0) / present.sum() < 0.6 and not far.any():
        return ""
    return (
        f"The values of {path} lie far outside the range that the model was fitted on, so the map may be "
        "meaningless. Check that both have the same units and processing level, or fit a new model."
    )
