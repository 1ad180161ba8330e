"""Measures that compare magnitude spectrograms and so ignore phase: Campos's SER and Bralios's distances."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles
from rtsep.evaluation.signals import LIMIT_DB, as_pair, check_rate, energy, ratio_db

_WINDOW_SECONDS = 1024 / 44100  # Campos's 23.2 ms
_FRAMES_AT_ONCE = 128
_FLOOR = 1e-12  # of a spectrogram's norm, to keep D3's logarithm finite


class Distances(NamedTuple):
    ser: float
    d1: float
    d2: float
    d3: float


def ser(reference: ArrayLike, estimate: ArrayLike, sample_rate: float) -> float:
    """Signal-to-error ratio of two signals' magnitude spectrograms in dB (Campos 2011, eq. 3.5), within ±100.

    Both signals have shape (frames,) or (frames, channels). The STFT has a Hamming window of 23.2 ms,
    75% overlap, and zero padding to twice the window.

    >>> tone = np.sin(np.arange(8000.0))
    >>> round(ser(tone, -0.9 * tone, 8000))
    20
    """
    check_rate(sample_rate)
    true, estimated = as_pair(reference, estimate)
    true_energy, _, error = _energies(true, estimated, sample_rate)
    return ratio_db(true_energy, error)


def distances(reference: Doubles, estimate: Doubles, sample_rate: float) -> Distances:
    """SER and Bralios's three measures, for signals that are not silent. D1 and D3 see spectrograms of unit norm."""
    true_energy, estimated_energy, error = _energies(reference, estimate, sample_rate)
    d1 = d3 = 0.0
    for true, estimated in zip(_magnitudes(reference, sample_rate), _magnitudes(estimate, sample_rate), strict=True):
        true = true / np.sqrt(true_energy) + _FLOOR
        estimated = estimated / np.sqrt(estimated_energy) + _FLOOR
        d1 += _two_sided_energy(estimated - true)
        d3 += _two_sided_energy(true * np.log(true / estimated) - true + estimated)
    d2 = true_energy / max(error, true_energy * 10 ** (-LIMIT_DB / 10))
    return Distances(ratio_db(true_energy, error), d1, d2, d3)


def _energies(reference: Doubles, estimate: Doubles, sample_rate: float) -> list[float]:
    """Of the reference's spectrogram, the estimate's, and their difference."""
    totals = np.zeros(3)
    for true, estimated in zip(_magnitudes(reference, sample_rate), _magnitudes(estimate, sample_rate), strict=True):
        totals += [_two_sided_energy(part) for part in (true, estimated, estimated - true)]
    return totals.tolist()


def _magnitudes(signal: Doubles, sample_rate: float) -> Iterator[Doubles]:
    """The spectrogram, a few frames of one channel at a time, so that a whole song needs little memory."""
    hop = round(_WINDOW_SECONDS * sample_rate / 4)
    length = 4 * hop
    window = np.hamming(length + 1)[:-1]
    for channel in signal.T:
        frames = sliding_window_view(np.pad(channel, (length - hop, length - 1)), length)[::hop]
        for start in range(0, len(frames), _FRAMES_AT_ONCE):
            yield np.abs(np.fft.rfft(frames[start : start + _FRAMES_AT_ONCE] * window, 2 * length))


def _two_sided_energy(half: Doubles) -> float:
    """The sum of squares over the whole DFT, given its bins from 0 Hz to the Nyquist frequency."""
    return 2 * energy(half) - energy(half[:, [0, -1]])
