"""The plain data that fitting hands to labelling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .products import product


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


@dataclass(frozen=True)
class Features:
    """The map from B band values to D features: a signed logarithm, then principal components."""

    low: np.ndarray  # (B,) 1st percentile, the logarithm's origin
    high: np.ndarray  # (B,) 99th percentile
    knee: np.ndarray  # (B,) distance from `low` at which the logarithm starts to bend
    centre: np.ndarray  # (B,) mean after the logarithm
    axes: np.ndarray  # (B, D) orthonormal
    residual: float  # variance per direction that the axes leave out

    def compress(self, values: np.ndarray) -> np.ndarray:
        """(B, N) band values as centred float32 logarithms. NaN stays NaN."""
        scaled = values - self.low.astype(values.dtype)[:, None]
        with np.errstate(over="ignore"):
            scaled /= self.knee.astype(values.dtype)[:, None]
            scaled = scaled.astype(np.float32, copy=False)
        size = np.abs(scaled)
        np.minimum(size, np.float32(1e30), out=size)
        size += 1
        np.log(size, out=size)
        # Copying the sign bit by hand is several times faster than np.copysign.
        signs, bits = scaled.view(np.uint32), size.view(np.uint32)
        signs &= np.uint32(1 << 31)
        bits |= signs
        size -= self.centre.astype(np.float32)[:, None]
        return size

    def project(self, values: np.ndarray) -> np.ndarray:
        """(B, N) band values as (D, N) features."""
        return product(self.axes.T.astype(np.float32), self.compress(values))


@dataclass(frozen=True)
class Classifier:
    """One Gaussian in feature space for each of K components."""

    features: Features
    weights: np.ndarray  # (K,)
    means: np.ndarray  # (K, D)
    covariances: np.ndarray  # (K, D, D)


@dataclass(frozen=True)
class Model:
    """All that is needed to label another raster with the same ids."""

    classifier: Classifier
    # Cluster ids follow area, which only labelling reveals. Components keep their order,
    # so that labelling again breaks every tie in the same way.
    ids: tuple[int, ...]
    smoothing: str
    layout: BandLayout
