"""Each source's colour: one broad equalisation that all its templates share.

A template hears only its own few notes, but the colour learns from them all, and soon matches a new microphone.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.bands import BANDS
from rtsep.jit.compiler import kernel
from rtsep.jit.simd import aligned_zeros

f32 = np.float32

_WIDTH = 48  # bands either side: any narrower, and one source's colour learns another's notes
_INERTIA = f32(0.002)  # seconds of all of V
_PULL = 0.1  # toward no colour at all
_MOST = 4.0  # either way


class ColourEvidence(NamedTuple):
    wanted: Floats  # (sources, bands): Σ its part of V over this block, in seconds
    given: Floats  # likewise of Λ


def make_colour_evidence(sources: int) -> ColourEvidence:
    return ColourEvidence(aligned_zeros(sources, BANDS), aligned_zeros(sources, BANDS))


@kernel
def weigh_colour(evidence: ColourEvidence, spectra: Floats, V: Floats, model: Floats, seconds: float) -> None:
    """Add one hop. `spectra` are the sources' parts of the model's newest frame."""
    for source in range(len(spectra)):
        for band in range(BANDS):
            part = spectra[source, band] * f32(seconds)
            evidence.given[source, band] += part
            evidence.wanted[source, band] += part * V[band] / (model[band] + f32(1e-9))


@kernel
def update_colour(evidence: ColourEvidence, colour: Floats) -> None:
    """Take half a Kullback-Leibler update of colour, (sources, bands), smoothed over bands, and clear the evidence."""
    for source in range(len(colour)):
        wanted, given = evidence.wanted[source], evidence.given[source]
        for band in range(BANDS):
            up = down = _INERTIA
            for near in range(max(0, band - _WIDTH), min(BANDS, band + _WIDTH + 1)):
                weight = f32(_WIDTH + 1 - abs(near - band)) * f32(1 / (_WIDTH + 1))
                up, down = up + weight * wanted[near], down + weight * given[near]
            kept = colour[source, band] ** (1 - _PULL * (1 - _INERTIA / down))
            colour[source, band] = min(max(kept * np.sqrt(up / down), 1 / _MOST), _MOST)
        for band in range(BANDS):
            wanted[band] = given[band] = 0
