"""The constant-Q transform: each band has a window of the same number of its own cycles (Tygel 2.5 to 2.8)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Doubles, Floats

_GROUP = 12  # bands in one matrix product, all padded to the longest one's window
_TILE = 1 << 18  # samples in one matrix product


def quality(bins_per_octave: int) -> float:
    return 1 / (2 ** (1 / bins_per_octave) - 1)


def constant_q(samples: Floats, centres: Doubles, frequencies: Doubles, bins_per_octave: int) -> Floats:
    """Magnitudes (frames, bands) around the samples `centres`, at rising `frequencies` in cycles a sample.

    A sinusoid of amplitude 1 at a band's centre reads 1/2 there. The windows are Hann's.
    """
    lengths = quality(bins_per_octave) / frequencies
    margin = int(lengths[0] / 2 + max(0, -centres[0], centres[-1] - len(samples))) + 2
    padded = np.pad(samples, margin)
    magnitudes = np.empty((len(centres), len(frequencies)), np.float32)
    for low in range(0, len(frequencies), _GROUP):
        group = slice(low, low + _GROUP)
        waves = _waves(frequencies[group], lengths[group])
        frames = sliding_window_view(padded, len(waves))
        starts = centres.astype(np.int64) + margin - len(waves) // 2
        rows = max(1, _TILE // len(waves))
        for first in range(0, len(starts), rows):
            parts = frames[starts[first : first + rows]] @ waves
            magnitudes[first : first + rows, group] = np.abs(parts.view(np.complex64))
    return magnitudes


def _waves(frequencies: Doubles, lengths: Doubles) -> Floats:
    """Windowed complex sinusoids, (samples, 2 × bands), with real and imaginary parts by turns."""
    reach = int(lengths[0] / 2)
    time = np.arange(-reach, reach + 1)[:, None]
    windows = np.cos(np.pi * np.clip(time / lengths, -0.5, 0.5)) ** 2
    waves = windows / windows.sum(axis=0) * np.exp(-2j * np.pi * frequencies * time)
    return waves.astype(np.complex64).view(np.float32)
