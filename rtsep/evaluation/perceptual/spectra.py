"""What PEAQ reads straight from the two signals' spectra: band energies, bandwidths and the error's harmonics."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Doubles
from rtsep.evaluation.perceptual.ear import FRAME, HOP, band_energies, power_spectra

_FRAMES_AT_ONCE = 256
_EMPTY_BIN = 921  # from 21.6 kHz up, a spectrum is taken to hold only noise
_LAGS = 256
_AUDIBLE_HALF_FRAME = 8000 / 32768**2


class Frames(NamedTuple):
    """One channel of both signals, with a row or a value for each frame."""

    reference: Doubles
    test: Doubles
    error: Doubles
    reference_bandwidth: Doubles  # in bins
    test_bandwidth: Doubles
    harmonic_structure: Doubles
    audible: Doubles  # whether either signal has enough energy for the harmonic structure to count


def read_frames(reference: Doubles, test: Doubles, count: int) -> Frames:
    """Analyse the first `count` frames, a few at a time so that no whole spectrogram is ever held."""
    framed = [sliding_window_view(np.pad(signal, (0, FRAME)), FRAME)[::HOP][:count] for signal in (reference, test)]
    parts = [
        _read(*(frames[start : start + _FRAMES_AT_ONCE] for frames in framed))
        for start in range(0, count, _FRAMES_AT_ONCE)
    ]
    return Frames(*map(np.concatenate, zip(*parts, strict=True)))


def _read(reference_frames: Doubles, test_frames: Doubles) -> Frames:
    reference, test = power_spectra(reference_frames), power_spectra(test_frames)
    noise = test[:, _EMPTY_BIN:-1].max(axis=1, keepdims=True)
    bins = np.arange(1, _EMPTY_BIN + 1)
    reference_bandwidth = np.max(bins * (reference[:, :_EMPTY_BIN] >= 10 * noise), axis=1)
    within = bins <= reference_bandwidth[:, None]
    newest = [np.sum(frames[:, HOP:] ** 2, axis=1) for frames in (reference_frames, test_frames)]
    return Frames(
        band_energies(reference),
        band_energies(test),
        band_energies((np.sqrt(reference) - np.sqrt(test)) ** 2),
        reference_bandwidth,
        np.max(bins * within * (test[:, :_EMPTY_BIN] >= 10**0.5 * noise), axis=1),
        _harmonic_structure(reference, test),
        np.maximum(*newest) >= _AUDIBLE_HALF_FRAME,
    )


def _harmonic_structure(reference: Doubles, test: Doubles) -> Doubles:
    """The strongest periodicity, along frequency, of the difference between the log spectra."""
    error = np.log((test[:, : 2 * _LAGS - 1] + 1e-12) / (reference[:, : 2 * _LAGS - 1] + 1e-12))
    shifted = sliding_window_view(error, _LAGS, axis=1)
    products = np.einsum("flk,fk->fl", shifted, shifted[:, 0])
    norms = np.sqrt(products[:, :1] * np.einsum("flk,flk->fl", shifted, shifted))
    correlation = np.divide(products, norms, out=np.ones_like(norms), where=norms > 0)

    window = np.sqrt(8 / 3) / _LAGS * np.hanning(_LAGS)
    power = np.abs(np.fft.rfft(window * (correlation - correlation.mean(axis=1, keepdims=True)))) ** 2
    return np.max(power[:, 1:] * (power[:, 1:] > power[:, :-1]), axis=1)  # the highest peak past the first valley
