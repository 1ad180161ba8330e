"""PEAQ's FFT ear model: from samples at 48 kHz to patterns of excitation over 109 bands.

Spectra and patterns are energies, with frames on the first axis; 1 is 0 dB SPL.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles

RATE = 48000
FRAME = 2048
HOP = FRAME // 2
FRAME_RATE = RATE / HOP
BAND_BARKS = 0.25

_FULL_SCALE_DB = 92  # the sound pressure level of a full-scale sine at 1019.5 Hz
_SPREAD_POWER = 0.4  # maskers add as this power of their energies

_EDGE_BARKS = np.minimum(7 * np.arcsinh(80 / 650) + BAND_BARKS * np.arange(110), 7 * np.arcsinh(18000 / 650))
_EDGES = 650 * np.sinh(_EDGE_BARKS / 7)
CENTRES = 650 * np.sinh((_EDGE_BARKS[:-1] + _EDGE_BARKS[1:]) / 14)
CRITICAL_BANDS = len(CENTRES)
INTERNAL_NOISE = 10 ** (0.1456 * (CENTRES / 1000) ** -0.8)


def _calibrated_window() -> Doubles:
    window = np.hanning(FRAME)
    sine = np.sin(2 * np.pi * 1019.5 / RATE * np.arange(FRAME))
    return window * 10 ** (_FULL_SCALE_DB / 20) / np.abs(np.fft.rfft(window * sine)).max()


def _bins_to_bands() -> Doubles:
    """The outer and middle ear's gain at each bin, times the share of that bin that lies in each band."""
    spacing = RATE / FRAME
    hertz = spacing * np.arange(1, FRAME // 2 + 1)[:, None]
    khz = hertz / 1000
    gain_db = -2.184 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**3.6
    overlap = np.minimum(_EDGES[1:], hertz + spacing / 2) - np.maximum(_EDGES[:-1], hertz - spacing / 2)
    return np.vstack([np.zeros(CRITICAL_BANDS), 10 ** (gain_db / 10) * np.maximum(overlap, 0) / spacing])


_WINDOW = _calibrated_window()
_BINS_TO_BANDS = _bins_to_bands()


class Patterns(NamedTuple):
    unsmeared: Doubles  # spread over frequency only
    excitation: Doubles  # and over time


def power_spectra(frames: Doubles) -> Doubles:
    return np.abs(np.fft.rfft(frames * _WINDOW)) ** 2


def band_energies(spectra: Doubles) -> Doubles:
    return np.maximum(spectra @ _BINS_TO_BANDS, 1e-12)


def patterns(energies: Doubles) -> Patterns:
    unsmeared = _spread(energies + INTERNAL_NOISE) / _spread(np.ones((1, CRITICAL_BANDS)))
    return Patterns(unsmeared, np.maximum(unsmeared, smoothed(unsmeared, decay(0.030))))


def decay(seconds_at_100_hz: float) -> Doubles:
    """Each band's share of memory from frame to frame; the time constants fall towards 8 ms with frequency."""
    return np.exp(-1 / (FRAME_RATE * (0.008 + 100 / CENTRES * (seconds_at_100_hz - 0.008))))


def smoothed(values: Doubles, memory: Doubles | float) -> Doubles:
    """A first-order low-pass filter along the frames, starting from zero."""
    result = (1 - memory) * values
    for frame in range(1, len(result)):
        result[frame] += memory * result[frame - 1]
    return result


def _spread(energies: Doubles) -> Doubles:
    """Spread each band's energy: at 27 dB a Bark downwards, and upwards at a slope that flattens with level."""
    downward = 10 ** (-2.7 * BAND_BARKS)
    upward = 10 ** ((-2.4 - 23 / CENTRES) * BAND_BARKS) * energies ** (0.2 * BAND_BARKS)
    band = np.arange(CRITICAL_BANDS)
    area = (1 - downward ** (band + 1)) / (1 - downward) + (1 - upward ** (CRITICAL_BANDS - band)) / (1 - upward) - 1
    maskers = (energies / area) ** _SPREAD_POWER

    total = maskers @ np.tril(downward ** (_SPREAD_POWER * np.abs(band[:, None] - band)))
    step = upward**_SPREAD_POWER
    for distance in range(1, CRITICAL_BANDS):
        maskers = maskers[:, :-1] * step[:, :-distance]
        total[:, distance:] += maskers
    return total ** (1 / _SPREAD_POWER)
