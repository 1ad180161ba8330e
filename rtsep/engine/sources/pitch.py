"""The pitch of a template."""

import functools

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, WIDTHS, between_centres, hertz
from rtsep.engine.jit.compiler import kernel

_LOWEST, _STEP = 28, 1 / 3
NOTES = np.arange(_LOWEST, 100, _STEP)


@functools.cache
def combs() -> Floats:
    """For each note: its harmonics count for it, and what lies half way between them counts against."""
    teeth = np.zeros((len(NOTES), BANDS))
    for harmonic in range(1, 11):
        for offset, sign in ((0, 1), (-0.5, -0.5), (0.5, -0.5)):
            below, rise = between_centres(hertz(NOTES) * (harmonic + offset))
            teeth[np.arange(len(NOTES)), below] += sign * (1 - rise) / np.sqrt(harmonic)
            teeth[np.arange(len(NOTES)), below + 1] += sign * rise / np.sqrt(harmonic)
    return (teeth / np.sqrt(WIDTHS)).astype(np.float32)


def estimate_notes(spectra: Floats) -> Floats:
    """The likeliest MIDI note of each row of band magnitudes."""
    roots = np.sqrt(spectra, dtype=np.float32, order="C")
    return np.array([likeliest_note(combs(), row) for row in roots], np.float32)


@kernel
def likeliest_note(combs: Floats, roots: Floats) -> float:
    """`roots` are those of band magnitudes."""
    best, highest = 0, np.float32(-np.inf)
    for note in range(len(combs)):
        fit = np.float32(0)
        for band in range(BANDS):
            fit += combs[note, band] * roots[band]
        if fit > highest:
            best, highest = note, fit
    return _LOWEST + _STEP * best
