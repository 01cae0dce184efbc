"""Finding a model's bands in another raster."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import SruscError
from ..model.bands import Band, BandLayout

_WAVELENGTH_TOLERANCE = 0.015  # relative; lets Sentinel-2A stand in for 2B


def _distance(a: Band, b: Band) -> float:
    return abs(a.wavelength / b.wavelength - 1) if a.wavelength and b.wavelength else float("inf")


def _agree(a: Band, b: Band) -> bool:
    if a.wavelength and b.wavelength:
        return _distance(a, b) < 1e-6
    return not (a.name and b.name) or a.name.casefold() == b.name.casefold()


def _by_position(layout: BandLayout, offered: Sequence[Band]) -> list[int]:
    """Where the bands are if this is the whole stack again, the same choice from it, or just those used."""
    same_choice = tuple(band.position for band in offered) == layout.selected
    if not same_choice and len(offered) == layout.band_count > max(band.position for band in layout.bands):
        return [band.position for band in layout.bands]
    if len(offered) == len(layout.selected):
        return [layout.selected.index(band.position) for band in layout.bands]
    return list(range(len(offered))) if len(offered) == len(layout.bands) else []


def match_bands(layout: BandLayout, offered: Sequence[Band], path: str) -> list[int]:
    """The index in `offered` of each of the model's bands: by wavelength, else name, else position."""
    by_position = _by_position(layout, offered)
    if by_position and all(_agree(band, offered[index]) for band, index in zip(layout.bands, by_position)):
        return by_position

    everyone, found = range(len(offered)), []
    for band in layout.bands:
        if band.wavelength and any(other.wavelength for other in offered):
            nearest = min(_distance(offered[index], band) for index in everyone)
            hits = [i for i in everyone if _distance(offered[i], band) == nearest <= _WAVELENGTH_TOLERANCE]
            wanted = f"at {band.wavelength:g} nm"
        elif band.name and any(other.name for other in offered):
            hits = [i for i in everyone if offered[i].name.casefold() == band.name.casefold()]
            wanted = f"named {band.name!r}"
        else:
            raise SruscError(
                f"The model was fitted on {len(layout.selected)} bands, and {path} gives {len(offered)} that cannot "
                "be matched by wavelength or name. Give the same bands in the same order, with BANDS and EXTRA_INPUTS."
            )
        free = [index for index in hits if index not in found]
        if not free:
            raise SruscError(
                f"The model needs a band {wanted}, and {path} has none to match. "
                "Use a raster with the same bands, or fit a new model on this one."
            )
        found.append(free[0])
    return found
