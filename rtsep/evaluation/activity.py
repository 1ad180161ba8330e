"""Deciding from the activations which sources are playing, as Bralios proposes, using only the past."""

import math

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats


class Detector:
    """Turns each source's level into playing or resting. One serves `rtsep detect` and the terminal mixer."""

    def __init__(self, sources: int) -> None:
        self._energies = np.zeros(sources)
        self._playing = np.zeros(sources, dtype=bool)

    def update(self, levels: Floats, seconds: float) -> NDArray[np.bool_]:
        """Take the stream's levels, `seconds` after the last ones, and return who is playing."""
        self._energies += (levels.astype(np.float64) ** 2 - self._energies) * (1 - math.exp(-seconds / 0.15))
        threshold = np.where(self._playing, 0.02, 0.06) * self._energies.sum()
        self._playing = (self._energies > threshold) & (self._energies > 1e-7)
        return self._playing
