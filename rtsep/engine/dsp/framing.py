"""From the newest samples to V, the column that the stream factorizes: band magnitudes now and a little earlier."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import (
    BANDS,
    FRAME_LAGS,
    STEP_SECONDS,
    WINDOW_SECONDS,
    BandMap,
    map_bands,
    to_bands,
    usable_bands,
)
from rtsep.engine.dsp.fourier import Fourier, fast_length, forward, plan_fourier
from rtsep.engine.dsp.windows import analysis_window
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.simd import aligned, aligned_zeros


class Framer(NamedTuple):
    fourier: Fourier
    bands: BandMap
    hop: int
    to_mean_square: float  # from the sum of `power` to the signal's mean square (Parseval)
    window: Floats  # sums to 1, so that magnitudes do not depend on the sample rate
    lags: Ints  # FRAME_LAGS in columns
    columns_made: Ints  # (1,)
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


def make_framer(sample_rate: int, window: Doubles, hop: int, channels: int, bands: int, step: int = 0) -> Framer:
    """A frame is transformed every `hop` samples, and a column made every `step`, if that is another number."""
    fourier = plan_fourier(len(window))
    lags = np.round(np.array(FRAME_LAGS) * sample_rate / (step or hop)).astype(np.int64)
    return Framer(
        fourier=fourier,
        bands=map_bands(sample_rate / len(window), fourier.bins, bands),
        hop=hop,
        to_mean_square=float(2 / (len(window) * np.sum(window**2))),
        window=aligned(window),
        lags=lags,
        columns_made=np.zeros(1, np.int64),
        samples=aligned_zeros(channels, len(window)),
        spectra=aligned_zeros(channels, 2, fourier.bins),
        window_spectrum=spectrum_of(window, fourier),
        power=aligned_zeros(fourier.bins),
        history=aligned_zeros(lags[-1] + 1, BANDS),
        V=aligned_zeros(len(lags), BANDS),
    )


def spectrum_of(window: Doubles, fourier: Fourier) -> Floats:
    spectrum = np.pad(np.fft.rfft(window), (0, fourier.bins - len(window) // 2 - 1))
    return aligned([spectrum.real, spectrum.imag])


@kernel
def transform(framer: Framer) -> None:
    """Fill the spectra from the samples."""
    for channel in range(len(framer.samples)):
        forward(framer.fourier, framer.samples[channel], framer.window, framer.spectra[channel])


@kernel
def make_column(framer: Framer) -> None:
    """Fill the power and V from the spectra."""
    mean_power(framer.spectra, framer.window_spectrum, framer.power)
    framer.columns_made[0] += 1
    now, slots = framer.columns_made[0], len(framer.history)
    to_bands(framer.bands, framer.power, framer.history[now % slots])
    for frame in range(len(framer.lags)):
        past = framer.history[(now - framer.lags[frame]) % slots]
        for band in range(BANDS):
            framer.V[frame, band] = past[band]


@kernel
def advance(framer: Framer) -> None:
    """Move the samples back, to make room for the next hop."""
    for channel in range(len(framer.samples)):
        copy(framer.samples[channel, framer.hop :], framer.samples[channel])


@kernel
def mean_power(spectra: Floats, window_spectrum: Floats, power: Floats) -> None:
    """The mean over the channels of spectra, (channels, 2, bins), each without its DC offset."""
    for k in range(len(power)):
        power[k] = 0
    for channel in range(len(spectra)):
        spectrum, dc, share = spectra[channel], spectra[channel, 0, 0], np.float32(1 / len(spectra))
        for k in range(len(power)):
            real, imaginary = spectrum[0, k] - dc * window_spectrum[0, k], spectrum[1, k] - dc * window_spectrum[1, k]
            power[k] += share * (real * real + imaginary * imaginary)


def clip_steps(samples: Floats, sample_rate: int) -> Iterator[Framer]:
    """A framer at every step of a clip, (frames,) or (frames, channels), just as a stream would see it."""
    hop, channels = round(STEP_SECONDS * sample_rate), np.atleast_2d(samples.T)
    framer = make_framer(
        sample_rate, stream_window(sample_rate, hop), hop, len(channels), usable_bands(sample_rate / 2)
    )
    for end in range(hop, len(samples) + 1, hop):
        framer.samples[:, -hop:] = channels[:, end - hop : end]
        transform(framer)
        make_column(framer)
        advance(framer)
        yield framer


def clip_columns(samples: Floats, sample_rate: int) -> Floats:
    """V for every step of a clip: (steps, τ, bands)."""
    columns = (framer.V for framer in clip_steps(samples, sample_rate))
    return np.fromiter(columns, np.dtype((np.float32, (len(FRAME_LAGS), BANDS))))
