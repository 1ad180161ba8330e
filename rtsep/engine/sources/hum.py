"""Measuring mains hum, which the note detector takes for a held note.

Only its tuning gives it away: the mains keep within 0.4% of 50 or 60 Hz, and the nearest notes are 2% off. So each
harmonic has a one-pole resonator of that width, z ← p z + (1 - |p|) x, whose 2 |z|² is the power found there.
"""

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import inner

_MAINS_HZ, _HALF_WIDTH = (50, 60), 0.004
_HARMONICS = 16
_LOW_HARMONICS, _LOW_SHARE = 4, 0.04  # hum has some of those, unlike a note that lies on a higher one, as F4 does


def make_resonators() -> Doubles:
    """(channels, mains, harmonics, 2): the real and imaginary parts of z."""
    return np.zeros((2, len(_MAINS_HZ), _HARMONICS, 2))


@inner
def hum_power(resonators: Doubles, samples: Floats, frames: int, seconds: float) -> float:
    """Feed them the first frames of `samples`, (channels, any), which last so long. Returns the hum's mean square."""
    most, channels = 0.0, min(len(samples), len(resonators))
    for mains in range(len(_MAINS_HZ)):
        power = low = 0.0
        for harmonic in range(_HARMONICS):
            angle = 2 * np.pi * _MAINS_HZ[mains] * (harmonic + 1) * seconds / frames
            radius = np.exp(-_HALF_WIDTH * angle)
            cos, sin = radius * np.cos(angle), radius * np.sin(angle)
            for channel in range(channels):
                z = resonators[channel, mains, harmonic]
                real, imaginary = z[0] + 1e-30, z[1]  # which keeps it from denormals in a silence
                for x in samples[channel, :frames]:
                    real, imaginary = cos * real - sin * imaginary + (1 - radius) * x, sin * real + cos * imaginary
                z[0], z[1] = real, imaginary
                power += 2 * (real * real + imaginary * imaginary) / channels
            low = power if harmonic < _LOW_HARMONICS else low
        most = max(most, power * (low > _LOW_SHARE * power))
    return most
