"""Which of a raster's bands saw which part of the spectrum."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..model.bands import Band

_NANOMETRES = {  # least, best and most
    "blue": (430, 480, 520),
    "green": (520, 555, 600),
    "red": (615, 660, 695),
    "nir": (760, 850, 920),
    "swir": (1540, 1620, 1760),
}


def bands_by_light(bands: Sequence[Band]) -> dict[str, int]:
    """The index of the best band for each of blue, green, red, nir and swir that the raster has."""
    found = {}
    for light, (least, best, most) in _NANOMETRES.items():
        near = [
            (abs(band.wavelength - best), at)
            for at, band in enumerate(bands)
            if band.wavelength and least <= band.wavelength <= most
        ]
        called = re.compile(rf"(?<![a-z]){light}(?![a-z]|.?edge|.?2)", re.IGNORECASE)
        named = [at for at, band in enumerate(bands) if not band.wavelength and called.search(band.name)]
        if near or named:
            found[light] = min(near)[1] if near else named[0]
    return found


def band_title(band: Band) -> str:
    """Short enough for a caption."""
    return (
        band.title
        if len(band.title) <= 16
        else f"{band.wavelength:.0f} nm"
        if band.wavelength
        else f"band {band.position + 1}"
    )


def band_label(band: Band) -> str:
    """Short enough for an axis."""
    return band.name if 0 < len(band.name) <= 10 else str(band.position + 1)
