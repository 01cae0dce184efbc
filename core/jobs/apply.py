"""Labelling rasters with a saved model."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import __version__
from ..errors import SruscError
from ..model import Model
from ..progress import Progress
from ..read.matching import match_bands
from ..read.source import SourceLike, as_source
from ..read.stack import Stack, open_stack
from ..read.survey import likely_fill, no_pixels, survey
from ..write.legend import LegendEntry
from ..write.model_file import load_model
from ..write.staging import PathLike, staging
from .labelling import label_stack
from .maps import Paths, cluster_legend, draft_maps, listed, write_maps
from .resources import resources


def apply_model(
    source: SourceLike | Sequence[SourceLike],
    model: PathLike,
    output: Paths,
    *,
    confidence: Paths = None,
    progress: Progress | None = None,
    threads: int = 0,
    block_size: int = 0,
    scheduler: str | None = None,
) -> list[LegendEntry]:
    """Map rasters with the ids and colours of the model's own map. Gives the legend, sized over all."""
    progress = progress or Progress()
    loaded = load_model(model)
    stacks = [_matched(open_stack(as_source(each)), loaded, progress) for each in listed(source)]
    if not stacks:
        raise SruscError("There is no input. Give at least one raster.")
    settings = {"model": os.path.basename(model), "smoothing": loaded.smoothing}
    tags = {"SRUSC_VERSION": __version__, "SRUSC_SETTINGS": json.dumps(settings)}
    inputs = [model, *(name for stack in stacks for name in stack.files)]
    every_band = list(range(len(loaded.layout.bands)))
    scenes = []
    with staging(inputs) as area, resources(stacks, threads, scheduler) as using:
        maps = draft_maps(area, len(stacks), output, confidence)
        for stack, drafts, stage in zip(stacks, maps, progress.split([1] * len(stacks))):
            found = survey(
                stack, using.blocks, stage.part(0, 0.2, f"Checking {os.path.basename(stack.path)}"), share=0.2
            )
            probes = found.usable_probes(every_band)[1]
            for text in filter(
                None, (likely_fill(stack, found, every_band), _out_of_range(probes, loaded, stack.path))
            ):
                stage.warn(text)
            scene = label_stack(
                stack,
                loaded.classifier,
                loaded.smoothing,
                area.scratch(),
                using,
                stage.part(0.2, 0.85, "Labelling every pixel"),
                with_confidence=drafts.confidence is not None,
                block_size=block_size,
            )
            if not scene.pixels.any():
                raise no_pixels(stack)
            write_maps(drafts, scene, loaded.ids, len(loaded.ids), tags, stage.part(0.85, 1, "Writing the map"))
            scenes.append(scene)
        progress.advance(1)
    return cluster_legend(scenes, loaded.ids, len(loaded.ids))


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
