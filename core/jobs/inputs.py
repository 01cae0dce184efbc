"""From the user's sources to stacks that are ready to fit: same bands, useless ones dropped, surveyed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

from ..errors import SruscError
from ..model.bands import Band, BandLayout
from ..progress import Progress
from ..read.matching import match_bands
from ..read.source import SourceLike, as_source
from ..read.stack import Stack, open_stack
from ..read.survey import Survey, likely_fill, sort_bands, survey
from .resources import Resources

Sources = Union[SourceLike, Sequence[SourceLike]]


@dataclass(frozen=True)
class Inputs:
    stacks: list[Stack]  # reduced to the bands used
    surveys: list[Survey]  # of those stacks
    layout: BandLayout
    dropped: list[tuple[Band, str]]  # with the reason


def open_stacks(sources: Sources) -> list[Stack]:
    listed = sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
    if not listed:
        raise SruscError("There is no input. Give at least one raster.")
    return [open_stack(as_source(source)) for source in listed]


def prepare_inputs(stacks: list[Stack], resources: Resources, progress: Progress) -> Inputs:
    first = stacks[0]
    selected = tuple(band.position for band in first.bands)
    offered = BandLayout(first.bands, selected, first.band_count)
    stacks = [first, *(stack.with_bands(match_bands(offered, stack.bands, stack.path)) for stack in stacks[1:])]

    surveys = _survey_all(stacks, resources, progress.part(0, 0.7, "Checking bands and missing data"))
    used, reasons = sort_bands(stacks, surveys)
    dropped = [(first.bands[index], reason) for index, reason in reasons.items()]
    for reason in sorted(set(reasons.values())):
        numbers = ", ".join(str(band.position + 1) for band, why in dropped if why == reason)
        progress.decide(f"Dropped bands ({reason}): {numbers}")
    if dropped:
        # A dropped band must leave no trace: not in the data's outline, nor in where the probes fall.
        stacks = [stack.with_bands(used) for stack in stacks]
        surveys = _survey_all(stacks, resources, progress.part(0.7, 1))
    for stack, surveyed in zip(stacks, surveys):
        if warning := likely_fill(stack, surveyed, list(range(len(used)))):
            progress.warn(warning)
    return Inputs(stacks, surveys, BandLayout(stacks[0].bands, selected, first.band_count), dropped)


def _survey_all(stacks: list[Stack], resources: Resources, progress: Progress) -> list[Survey]:
    stages = progress.split([1] * len(stacks))
    return [survey(stack, resources.blocks, stage, share=1 / len(stacks)) for stack, stage in zip(stacks, stages)]
