"""Turning clusters into named land-cover classes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import __version__
from ..errors import SruscError
from ..progress import Progress
from ..read.reference import LabelledShapes, Tally, open_classification, tally
from ..read.source import RasterLike
from ..write.geotiff import strips, write_classes
from ..write.legend import LegendEntry, colour
from ..write.staging import RASTER, PathLike, staging
from .resources import open_resources


def name_clusters(
    clusters: RasterLike, reference: LabelledShapes, output: PathLike, *, progress: Progress | None = None
) -> list[LegendEntry]:
    """Give each cluster the class that most of its reference has. Clusters of one class merge."""
    progress = progress or Progress()
    stack = open_classification(clusters, reference)
    with staging(stack.files) as staged, open_resources([stack]) as resources:
        draft = staged.draft("OUTPUT", output, RASTER)
        counted = tally(
            stack, reference, None, resources.local, progress.part(0, 0.5, "Finding each cluster's reference")
        )
        legend, new_values = _legend(counted, progress)
        pixels = np.bincount(new_values, counted.pixels)
        table = np.append(new_values, 0).astype(np.uint8)  # NaN sorts last
        legend = [replace(entry, pixels=int(pixels[entry.value])) for entry in legend]
        stage = progress.part(0.5, 1, "Writing the map")
        with stack.reader() as read:
            rows = (table[np.searchsorted(counted.values, read(strip)[0])] for strip in strips(stack.grid))
            write_classes(draft, stack.grid, rows, legend, {"SRUSC_VERSION": __version__}, stage)
        progress.advance(1)
    return legend


def _legend(counted: Tally, progress: Progress) -> tuple[list[LegendEntry], np.ndarray]:
    """The new classes, and each cluster's value among them: named ones first, then the rest in greys."""
    winners, referenced = counted.counts.argmax(axis=0), counted.counts.sum(axis=0) > 0
    named = np.unique(winners[referenced])
    if len(named) + np.count_nonzero(~referenced) > 255:
        raise SruscError("The result would have more than 255 classes. Use a map with fewer clusters.")
    legend = [LegendEntry(value, counted.classes[row], colour(value)) for value, row in enumerate(named.tolist(), 1)]
    new_values = np.searchsorted(named, winners) + 1
    for column, cluster in enumerate(counted.values):
        votes = counted.counts[:, column]
        if referenced[column]:
            progress.say(
                f"Cluster {cluster} is {counted.classes[winners[column]]} ({votes.max():,} of {votes.sum():,})"
            )
        else:
            grey = 110 + 37 * (len(legend) - len(named)) % 120
            legend.append(LegendEntry(len(legend) + 1, f"Unnamed (cluster {cluster})", (grey, grey, grey)))
            new_values[column] = len(legend)
            progress.warn(f"Cluster {cluster} has no reference and stays unnamed. Add a point in it to name it.")
    for row in np.setdiff1d(np.arange(len(counted.classes)), named):
        progress.warn(
            f"No cluster is mostly {counted.classes[row]}, so that class is not in the map. Try more clusters."
        )
    return legend, new_values
