"""The terminal mixer's lamps."""

import math

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats
from rtsep.evaluation.activity import SILENCE, playing_share

_LIGHT_SECONDS = 0.15  # time constant


class Lamps:
    """Says who is playing now, from the past alone."""

    def __init__(self, sources: int) -> None:
        self._powers = np.zeros(sources)
        self._playing = np.zeros(sources, dtype=bool)

    def update(self, levels: Floats, seconds: float) -> NDArray[np.bool_]:
        """Take each source's RMS level, `seconds` after the last ones."""
        powers = levels.astype(np.float64) ** 2
        self._powers += (powers - self._powers) * (1 - math.exp(-seconds / _LIGHT_SECONDS))
        threshold = playing_share(len(levels), learned=True) * np.where(self._playing, 0.5, 2) * self._powers.sum()
        self._playing = (self._powers > threshold) & (powers.sum() > SILENCE)
        return self._playing
