"""From the STFT's bins to bands of equal pitch width, and back (Tygel §2.3, §5.1 and appendix A)."""

from functools import cached_property

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.rebinning import by_overlap

_ITERATIONS = 20
_TINY = np.float32(1e-20)


def log_frequencies(lowest: float, highest: float, bins_per_octave: int) -> Doubles:
    count = int(np.log2(highest / lowest) * bins_per_octave) + 1
    return lowest * 2 ** (np.arange(count) / bins_per_octave)


class LogMap:
    """Tygel's matrix C between two sets of centre frequencies, with his three ways back."""

    def __init__(self, bins: Doubles, bands: Doubles) -> None:
        self.to_bands = by_overlap(_edges(bins), _edges(bands))

    def to_bins(self, bands: Floats, method: str) -> Floats:
        """(..., bands) -> (..., bins), by "transpose" (5.7), "pseudo-inverse" (5.6) or "iterative" (5.8)."""
        C = self.to_bands
        if method == "pseudo-inverse":
            return np.maximum(bands @ self._pseudo_inverse, 0)
        # Cᵀ alone tilts the spectrum, as high bands hold many bins. One update from a flat start undoes just that.
        aim, bins = C.T(bands), np.ones(C.old_bins, np.float32)
        for _ in range(_ITERATIONS if method == "iterative" else 1):
            bins = aim * (bins / (C.T(C(bins)) + _TINY))
        return bins

    @cached_property
    def _pseudo_inverse(self) -> Floats:
        """(C⁺)ᵀ = (C Cᵀ)⁺ C. Low bands that lie within one bin make C Cᵀ singular."""
        C = self.to_bands.T(np.eye(self.to_bands.new_bins, dtype=np.float32))
        gram = self.to_bands(C).astype(np.float64)
        return np.linalg.pinv(gram, rcond=1e-6, hermitian=True).astype(np.float32) @ C


def _edges(centres: Doubles) -> Doubles:
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
