"""The report on an accuracy assessment."""

from __future__ import annotations

import numpy as np

from ..assess.accuracy import Accuracy
from ..read.reference import Tally
from .page import note, page, table, tag


def _percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def accuracy_report(name: str, counted: Tally, scores: Accuracy) -> str:
    matched = list(scores.matches.values())
    spare = [column for column in np.flatnonzero(counted.counts.any(axis=0)) if column not in matched]
    columns = matched + spare
    confusion, per_class = [], []
    for row, title in enumerate(counted.classes):
        match = scores.matches.get(row)
        cells = [tag("mark" if column == match else "span", f"{counted.counts[row, column]:,}") for column in columns]
        confusion.append([title, *cells])
        per_class.append(
            [
                title,
                "none" if match is None else counted.values[match],
                f"{counted.counts[row].sum():,}",
                _percent(scores.producers[row]),
                _percent(scores.users[row]),
                f"{counted.unmapped[row]:,}",
            ]
        )
    assessed, unmapped = counted.counts.sum(), counted.unmapped.sum()
    verdict = (
        f"Average accuracy {scores.average:.1%}, kappa {scores.kappa:.3f}, on {assessed:,} reference pixels or points."
    )
    empty = (
        f"The map is empty at {unmapped:,} more, which are not in these scores. "
        f"As errors, they would make the overall accuracy {scores.overall * assessed / (assessed + unmapped):.1%}."
    )
    return page(
        f"Accuracy of {name}",
        tag("p", tag("b", f"Overall accuracy: {scores.overall:.1%}"), verdict, class_="verdict"),
        *([tag("p", empty, class_="warning")] if unmapped else []),
        tag("h2", "Classes"),
        table(
            ["Reference class", "Map value", "Assessed", "Producer's accuracy", "User's accuracy", "Unmapped"],
            per_class,
        ),
        note(
            "Producer's accuracy is the share of a class that its map value finds. "
            "User's accuracy is the share of that map value that really is the class."
        ),
        tag("h2", "Confusion matrix"),
        table(["Reference \\ map", *(counted.values[column] for column in columns)], confusion),
        note(
            "Each class is paired with one map value, in the way that agrees most (Hungarian alignment); pairs are "
            "marked. Where their numbers differ, all pixels of a spare class or value count as errors."
        ),
    )
