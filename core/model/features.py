"""From band values to the few components that describe a spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.matmul import product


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
