"""Analysis: from samples to the matrix V that is factorized."""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Complexes, Floats
from rtsep.engine.dsp.constant_q import constant_q
from rtsep.engine.nmf.divergences import FLOOR
from rtsep.offline.plan import Plan


@dataclass(frozen=True)
class Spectrogram:
    length: int
    stft: Complexes  # (channels, frames, bins)
    maskable: Complexes  # what the masks apply to: the STFT itself, or its Common Fate Transform, flattened
    V: Floats  # (1, rows, columns), or one for each channel under NTF; its mean is 1, so the level does not matter
    unit: float  # a magnitude is unit × V^(1 / magnitude_exponent)


def analyse(samples: Floats, plan: Plan) -> Spectrogram:
    """Analyse samples of shape (length, channels)."""
    length, settings = len(samples), plan.settings
    rows, columns = plan.shape(length)
    stft = maskable = np.empty((plan.channels, plan.stft.frame_count(length), plan.stft.bins), np.complex64)
    if plan.analysis == "common-fate":
        maskable = np.empty((plan.channels, rows, columns), np.complex64)
    V = np.zeros((plan.channels if settings.channel_gains else 1, rows, columns), np.float32)
    for channel, signal in enumerate(samples.T):
        stft[channel] = plan.stft.forward(signal)
        if maskable is not stft:
            maskable[channel] = plan.common_fate(length).forward(stft[channel]).reshape(rows, columns)
        # Adding magnitudes, not samples, keeps what the channels hold in opposite phase.
        V[channel % len(V)] += _magnitudes(signal, maskable[channel], plan)
    unit = len(V) / plan.channels * _scale_to_mean_one(V)
    if settings.magnitude_exponent != 1:
        V **= settings.magnitude_exponent
        unit *= _scale_to_mean_one(V) ** (1 / settings.magnitude_exponent)
    return Spectrogram(length, stft, maskable, np.maximum(V, FLOOR, out=V), unit)


def _magnitudes(signal: Floats, spectra: Complexes, plan: Plan) -> Floats:
    if plan.known:
        return plan.stacked_bands.to_bands(np.abs(spectra))
    if plan.bands is None or plan.log_map is None:
        return np.abs(spectra)
    if plan.analysis != "cqt":
        return plan.log_map.to_bands(np.abs(spectra))
    stft = plan.stft
    centres = stft.frame_centres(len(signal))
    magnitudes = constant_q(signal, centres, plan.bands / plan.sample_rate, plan.settings.bins_per_octave)
    # With this factor a sinusoid's bands add up to about what its STFT bins do.
    return magnitudes * np.float32(stft.analysis.sum() * stft.size / stft.window_length)


def _scale_to_mean_one(V: Floats) -> float:
    mean = max(float(V.mean(dtype=np.float64)), 1e-30)
    V /= mean
    return mean
