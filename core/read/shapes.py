"""Points, polygons and extents, moved into a grid's columns and rows."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio.features import rasterize
from rasterio.windows import Window

from ..errors import SruscError
from ..runtime.shared_state import quietly
from .grid import WGS84, Grid
from .source import Shapes


@dataclass(frozen=True)
class Placed:
    """Shapes in pixel coordinates. Each part knows the index of the geometry that it came from."""

    polygons: list[tuple[list[np.ndarray], int]]  # rings of (N, 2) columns and rows
    boxes: np.ndarray  # (P, 4) left, top, right, bottom
    points: np.ndarray  # (Q, 2)
    point_owners: np.ndarray  # (Q,)

    def burn(self, window: Window) -> np.ndarray:
        """For each pixel, 1 + the index of the last geometry over its centre; else 0."""
        left, top, right, bottom = self.boxes.T
        near = (left <= window.col_off + window.width) & (right >= window.col_off)
        near &= (top <= window.row_off + window.height) & (bottom >= window.row_off)
        chosen = [self.polygons[index] for index in np.flatnonzero(near)]
        burnt = np.zeros((window.height, window.width), np.int32)
        if chosen:
            shapes = [
                ({"type": "Polygon", "coordinates": [r.tolist() for r in rings]}, owner + 1) for rings, owner in chosen
            ]
            with quietly():
                rasterize(shapes, out=burnt, transform=Affine.translation(window.col_off, window.row_off))
        return burnt


def _parts(geometry: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
    elif kind.startswith("Multi"):
        yield from ((kind[5:], part) for part in geometry["coordinates"] if len(part))
    elif len(geometry["coordinates"]):
        yield kind, geometry["coordinates"]


def _densified(ring: np.ndarray) -> np.ndarray:
    """More corners along the few long edges of a simple outline, which bend in another CRS."""
    pieces = max(1, 128 // len(ring))
    at = np.arange((len(ring) - 1) * pieces + 1) / pieces
    return np.stack([np.interp(at, np.arange(len(ring)), axis) for axis in ring.T], axis=1)


def place(shapes: Shapes, grid: Grid) -> Placed:
    points, point_owners, polygons = [], [], []
    for owner, geometry in enumerate(shapes.geometries):
        for kind, coordinates in _parts(geometry):
            if kind == "Point":
                points.append(coordinates[:2])
                point_owners.append(owner)
            elif kind == "Polygon":
                polygons.append(
                    ([_densified(np.array(ring, float)[:, :2]) for ring in coordinates if len(ring)], owner)
                )
            else:
                raise SruscError(f"A {kind} covers no pixel. Use points or polygons; buffer lines first.")
    runs = [np.array(points, float).reshape(-1, 2), *(ring for rings, _ in polygons for ring in rings)]
    xs, ys = np.concatenate(runs).T
    moved = np.stack(grid.to_pixels(xs, ys, shapes.crs), axis=1) if len(xs) else runs[0]
    pieces = iter(np.split(moved, np.cumsum([len(run) for run in runs])[:-1]))
    placed_points, kept = next(pieces), []
    for rings, owner in polygons:
        outer, *holes = (ring[np.isfinite(ring).all(axis=1)] for ring in [next(pieces) for _ in rings])
        if len(outer) >= 4:
            kept.append(([outer, *(hole for hole in holes if len(hole) >= 4)], owner))
    boxes = np.array([[*rings[0].min(axis=0), *rings[0].max(axis=0)] for rings, _ in kept]).reshape(-1, 4)
    return Placed(kept, boxes, placed_points, np.array(point_owners, int))


def extent_window(extent: Sequence[float], crs: str, grid: Grid) -> Window:
    """The smallest window with every pixel whose centre lies in the extent."""
    xmin, ymin, xmax, ymax = extent
    if not (xmin < xmax and ymin < ymax):
        raise SruscError("EXTENT is empty: a minimum is not below its maximum. Check the order of its numbers.")
    # Cutting it to the raster's surroundings first lets an extent of the whole world reproject.
    columns, rows = np.meshgrid(np.linspace(0, grid.width, 33), np.linspace(0, grid.height, 33))
    xs, ys = Grid(1, 1, Affine.scale(1, -1), crs).to_pixels(*grid.to_map(columns.ravel(), rows.ravel()), grid.map_crs)
    if np.isfinite(xs).all():
        ys, margin = -ys, 0.05 * max(np.ptp(xs), np.ptp(ys))
        xmin, xmax = max(xmin, xs.min() - margin), min(xmax, xs.max() + margin)
        ymin, ymax = max(ymin, ys.min() - margin), min(ymax, ys.max() + margin)
    ring = [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax), (xmin, ymin)]
    boxes = place(Shapes([{"type": "Polygon", "coordinates": [ring]}], crs), grid).boxes
    if xmin < xmax and ymin < ymax and len(boxes):
        left, top, right, bottom = (math.floor(edge + 0.5) for edge in boxes[0])
        left, top, right, bottom = max(left, 0), max(top, 0), min(right, grid.width), min(bottom, grid.height)
        if left < right and top < bottom:
            return Window(left, top, right - left, bottom - top)
    raise SruscError("EXTENT does not overlap the raster. Check its coordinates and its CRS, or leave it out.")


def read_geojson(path: str, field: str = "") -> tuple[Shapes, list[Any]]:
    """A GeoJSON file's geometries, and their values of `field` if one is named."""
    try:
        document = json.loads(Path(path).read_bytes())
        features = [feature for feature in document.get("features", [document]) if feature["geometry"]]
        crs = (document.get("crs") or {}).get("properties", {}).get("name", WGS84)
        properties = [feature.get("properties") or {} for feature in features]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise SruscError(
            f"{path} cannot be read as GeoJSON features ({error}). Convert other formats with ogr2ogr, or use QGIS."
        ) from error
    names = sorted({name for row in properties for name in row})
    if field and field not in names:
        raise SruscError(f"{path} has no field {field!r}. Choose one of: {', '.join(names)}.")
    return Shapes([feature["geometry"] for feature in features], crs, path), [row.get(field) for row in properties]
