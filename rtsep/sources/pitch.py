"""The pitch of a template."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.bands import BANDS, WIDTHS, between_centres, hertz

NOTES = np.arange(28, 100, 1 / 3)


def _combs() -> Floats:
    """For each note: its harmonics count for it, and what lies half way between them counts against."""
    combs = np.zeros((len(NOTES), BANDS))
    for harmonic in range(1, 11):
        for offset, sign in ((0, 1), (-0.5, -0.5), (0.5, -0.5)):
            below, rise = between_centres(hertz(NOTES) * (harmonic + offset))
            combs[np.arange(len(NOTES)), below] += sign * (1 - rise) / np.sqrt(harmonic)
            combs[np.arange(len(NOTES)), below + 1] += sign * rise / np.sqrt(harmonic)
    return combs.astype(np.float32)


def estimate_notes(spectra: Floats) -> Floats:
    """The likeliest MIDI note of each row of band magnitudes."""
    return NOTES[(np.sqrt(spectra / WIDTHS) @ _combs().T).argmax(axis=1)].astype(np.float32)
