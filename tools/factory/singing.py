"""A source-filter singer. The soundfonts hold only choirs, which are too smooth to stand for one voice."""

import numpy as np

from rtsep.arrays import Doubles
from rtsep.dsp.bands import hertz

# The first three formants of ten vowels, in hertz: Peterson and Barney's averages for men (1952).
VOWELS = (
    (270, 2290, 3010),
    (390, 1990, 2550),
    (530, 1840, 2480),
    (660, 1720, 2410),
    (730, 1090, 2440),
    (570, 840, 2410),
    (440, 1020, 2240),
    (300, 870, 2240),
    (640, 1190, 2390),
    (490, 1350, 1690),
)
_UPPER_FORMANTS = (3400, 4300, 5300, 6300, 7300)
_BANDWIDTHS = (110, 130, 170, 250, 300, 400, 500, 600)
_HIGHEST_HZ, _TABLE = 8000, 4096


def sing(notes: Doubles, rate: int, vowel: tuple[int, ...], size: float = 1.0, corner_hz: float = 200) -> Doubles:
    """One sample for each of `notes`, at an RMS of 1. `size` scales the formants; the source falls from `corner_hz`."""
    frequency = hertz(notes)
    pitch = frequency.mean()
    partials = pitch * np.arange(1, int(_HIGHEST_HZ / pitch))
    heights = 1 / np.hypot(1, partials / corner_hz)
    for formant, bandwidth in zip((*vowel, *_UPPER_FORMANTS), _BANDWIDTHS, strict=True):
        centre = max(formant * size, pitch)  # singers raise a formant that their note would pass
        heights *= centre**2 / abs(centre**2 - partials**2 + 1j * partials * bandwidth)
    heights = np.minimum(heights, heights[partials < 3500].max() * np.minimum(1, (3000 / partials) ** 2))
    period = np.fft.irfft(np.r_[0, heights * np.exp(1j * np.arange(len(heights)) ** 2)], _TABLE)
    return period[(np.cumsum(frequency) / rate % 1 * _TABLE).astype(int)] / period.std()
