"""From the newest samples to V, the column that the stream factorizes: band magnitudes now and a little earlier."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.dsp.bands import BANDS, FRAME_LAGS, STEP_SECONDS, WINDOW_SECONDS, BandMap, map_bands, to_bands, usable_bands
from rtsep.dsp.fourier import Fourier, fast_length, forward, plan_fourier
from rtsep.dsp.windows import analysis_window
from rtsep.jit.compiler import kernel
from rtsep.jit.simd import aligned, aligned_zeros


class Framer(NamedTuple):
    fourier: Fourier
    bands: BandMap
    hop: int
    to_mean_square: float  # from the sum of `power` to the signal's mean square (Parseval)
    window: Floats  # sums to 1, so that magnitudes do not depend on the sample rate
    lags: Ints  # FRAME_LAGS in hops
    frames_seen: Ints  # (1,)
    samples: Floats  # (channels, frame): the newest at the end
    spectra: Floats  # (channels, 2, bins)
    window_spectrum: Floats  # (2, bins): what a DC offset of 1 adds
    power: Floats  # (bins,): mean over the channels, without DC
    history: Floats  # a ring of past band magnitudes
    V: Floats  # (τ, bands)


def stream_window(sample_rate: int, fall: int) -> Doubles:
    length = max(round(WINDOW_SECONDS * sample_rate), 2 * fall)
    window = analysis_window(length, fall, fast_length(length))
    return window / window.sum()


def make_framer(sample_rate: int, window: Doubles, hop: int, channels: int, bands: int) -> Framer:
    fourier = plan_fourier(len(window))
    lags = np.round(np.array(FRAME_LAGS) * sample_rate / hop).astype(np.int64)
    offset = np.pad(np.fft.rfft(window), (0, fourier.bins - len(window) // 2 - 1))
    return Framer(
        fourier,
        map_bands(sample_rate / len(window), fourier.bins, bands),
        hop,
        float(2 / (len(window) * np.sum(window**2))),
        aligned(window),
        lags,
        np.zeros(1, np.int64),
        aligned_zeros(channels, len(window)),
        aligned_zeros(channels, 2, fourier.bins),
        aligned([offset.real, offset.imag]),
        aligned_zeros(fourier.bins),
        aligned_zeros(lags[-1] + 1, BANDS),
        aligned_zeros(len(lags), BANDS),
    )


@kernel
def analyse(framer: Framer) -> None:
    """Fill spectra and V from the samples, then move the samples back to make room for the next hop."""
    power, offset, channels = framer.power, framer.window_spectrum, len(framer.samples)
    for k in range(len(power)):
        power[k] = 0
    for channel in range(channels):
        samples, spectrum = framer.samples[channel], framer.spectra[channel]
        forward(framer.fourier, samples, framer.window, spectrum)
        dc, share = spectrum[0, 0], np.float32(1 / channels)
        for k in range(len(power)):
            real, imaginary = spectrum[0, k] - dc * offset[0, k], spectrum[1, k] - dc * offset[1, k]
            power[k] += share * (real * real + imaginary * imaginary)
        later = samples[framer.hop :]
        for n in range(len(later)):
            samples[n] = later[n]
    framer.frames_seen[0] += 1
    now, slots = framer.frames_seen[0], len(framer.history)
    to_bands(framer.bands, power, framer.history[now % slots])
    for frame in range(len(framer.lags)):
        past = framer.history[(now - framer.lags[frame]) % slots]
        for band in range(BANDS):
            framer.V[frame, band] = past[band]


def clip_columns(samples: Floats, sample_rate: int) -> Floats:
    """V for every hop of a mono clip, (hops, τ, bands), just as a stream would see it."""
    hop = round(STEP_SECONDS * sample_rate)
    framer = make_framer(sample_rate, stream_window(sample_rate, hop), hop, 1, usable_bands(sample_rate / 2))
    columns = np.empty((len(samples) // hop, *framer.V.shape), np.float32)
    for index, column in enumerate(columns):
        framer.samples[0, -hop:] = samples[index * hop : (index + 1) * hop]
        analyse(framer)
        column[:] = framer.V
    return columns
