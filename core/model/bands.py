"""Which input bands a model was fitted on."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """One input band. `position` counts from 0 through INPUT's bands and then the extra inputs'."""

    position: int
    name: str = ""  # as the file states it
    wavelength: float | None = None  # nanometres

    @property
    def title(self) -> str:
        return self.name or f"band {self.position + 1}"


@dataclass(frozen=True)
class BandLayout:
    bands: tuple[Band, ...]  # those used
    selected: tuple[int, ...]  # positions that the user chose, dropped bands included
    band_count: int  # bands in the inputs, alpha bands aside
