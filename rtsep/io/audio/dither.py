"""Triangular (TPDF) dither, which turns the distortion of rounding into a steady, faint hiss."""

import numpy as np

from rtsep.arrays import Floats

_EXACT = 1 / 128  # of a step: a sample this near to one is on it, but for the rounding of float32


class Dither:
    """The noise is the same on every run, however the samples are cut into blocks."""

    def __init__(self, bits: int, seed: int) -> None:
        self._steps = 2 ** (bits - 1)  # in full scale
        self._random = np.random.default_rng(seed)

    def process(self, samples: Floats) -> Floats:
        """Round to whole steps. A sample that is on one has no error to hide, so digital silence stays silent."""
        steps = samples.astype(float) * self._steps
        noise = self._random.triangular(-1, 0, 1, steps.shape)
        noise[np.abs(steps - np.rint(steps)) < _EXACT] = 0
        return (np.rint(steps + noise) / self._steps).astype(np.float32)
