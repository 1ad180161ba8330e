"""The refiner's two axes, frequency bands and pitches, and the harmonics that join them."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import CENTRES, NOTES, WIDTHS, between_centres, hertz
from rtsep.engine.jit.simd import aligned

REFINED_BANDS = 224  # the lowest, to 15 kHz; those above take the correction of the last
REFINED_PITCHES, FIRST_PITCH = 192, 4  # of the note detector's: from E1 to G6
HARMONICS = 8  # at which each pitch reads the spectrum
COMBS = ((1,), (2, 3), (4, 5, 6), tuple(range(7, 15)))  # the groups of harmonics through which it acts on the bands

_FUNDAMENTALS = hertz(NOTES[FIRST_PITCH : FIRST_PITCH + REFINED_PITCHES])
_TOOTH_WIDTH = 1.3  # bands either side of a harmonic


class Harmonics(NamedTuple):
    below: NDArray[np.uint32]  # (harmonics, pitches): the band under each
    rise: Floats


class Combs(NamedTuple):
    """The entries of `comb_matrices` that are not zero, comb by comb and band by band."""

    ends: NDArray[np.uint32]  # (combs, bands)
    pitches: NDArray[np.uint32]
    weights: Floats


def make_harmonics() -> Harmonics:
    below, rise = between_centres(np.outer(np.arange(HARMONICS) + 1, _FUNDAMENTALS), REFINED_BANDS)
    return Harmonics(below=below, rise=aligned(rise))


def comb_matrices() -> Doubles:
    """(combs, pitches, bands): a triangle at each harmonic, lower where many pitches fall in one band."""

    def teeth(harmonic: int) -> Doubles:
        distance = abs(harmonic * _FUNDAMENTALS[:, None] - CENTRES[:REFINED_BANDS]) / WIDTHS[:REFINED_BANDS]
        weights = np.maximum(1 - distance / _TOOTH_WIDTH, 0)
        return weights / np.maximum(weights.sum(axis=0), 1) ** 0.5

    return np.array([sum(teeth(harmonic) for harmonic in comb) for comb in COMBS])


@functools.cache
def make_combs() -> Combs:
    matrices = comb_matrices().transpose(0, 2, 1)
    return Combs(
        ends=np.cumsum(np.count_nonzero(matrices, axis=2), dtype=np.uint32).reshape(len(COMBS), REFINED_BANDS),
        pitches=np.nonzero(matrices)[2].astype(np.uint32),
        weights=aligned(matrices[matrices != 0]),
    )
