"""A mixture as the network hears it, with what its answers are judged against."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, sum_in_bands, usable_bands
from rtsep.engine.dsp.fourier import forward
from rtsep.engine.dsp.framing import Framer, make_column, make_framer, stream_window, transform
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.networks.refiner.axes import REFINED_BANDS
from rtsep.engine.networks.refiner.cues import Analyser, Cues, describe_mixture, make_analyser, make_cues
from rtsep.engine.networks.voice.weights import AGES, CUES, FRAME_SECONDS, FRAMES
from tools.training.music import RATE
from tools.training.voice.mixing import Mixture

_HOP = round(FRAME_SECONDS * RATE)
_FALLS = {_HOP: 0.7, 172: 0.18, 80: 0.12}  # of the analysis window, at each latency
_HIGHEST_HZ = {RATE / 2: 0.92, 11025: 0.03, 8000: 0.03, 5500: 0.01, 4000: 0.01}
_TARGET_WINDOW = 2048  # symmetric, around the audio that a mask serves
_AUDIBLE = 0.015  # of the mixture's mean power
_STILL_THERE, _GONE = 20, 70  # frames after it was last heard; between the two, either answer will do


class Clip(NamedTuple):
    cues: Floats  # (steps, bands, CHANNELS)
    # (3, ages, steps, bands): XX*, Re XV* and VV*, so that a mask m leaves an error of m² XX* - 2 m Re XV* + VV*.
    powers: Floats | None
    present: Floats  # (steps,): 1 or 0, or NaN for either


def hear(mixture: Mixture, rng: Generator) -> Clip:
    fall, highest_hz = (rng.choice([*odds], p=[*odds.values()]) for odds in (_FALLS, _HIGHEST_HZ))
    framer, analyser, window = _analysis(int(fall), float(highest_hz))
    analyser.level[0] = analyser.phasors[:] = 0
    frames, size = len(mixture.audio) // _HOP // 2 * 2, len(window)
    signals = np.pad([mixture.audio, mixture.audio if mixture.voice is None else mixture.voice], ((0, 0), (size, size)))
    cues, powers = aligned_zeros(frames + FRAMES - 1, CUES, REFINED_BANDS), aligned_zeros(frames, 3, BANDS)
    _describe(signals[0], framer, analyser, make_cues(1), cues[FRAMES - 1 :])
    steps = np.arange(1, frames, 2)
    stacked = cues[steps[:, None] + np.arange(FRAMES)].reshape(len(steps), -1, REFINED_BANDS).transpose(0, 2, 1)
    if mixture.voice is None:
        return Clip(stacked, None, np.ones(len(steps), np.float32))
    _measure(signals, framer, window, aligned_zeros(2, 2, framer.fourier.bins), analyser.by_bin, powers)
    powers = powers[..., :REFINED_BANDS] / powers[:, 0].sum(axis=1).mean()
    heard = powers[:, 2].sum(axis=1) > _AUDIBLE
    recently, lately = (maximum_filter1d(heard, n, mode="constant", origin=(n - 1) // 2) for n in (_STILL_THERE, _GONE))
    aged = powers.transpose(1, 0, 2).take(steps - np.array(AGES)[:, None], axis=1, mode="clip")
    return Clip(stacked, aged, np.where(recently == lately, recently, np.nan)[steps].astype(np.float32))


@functools.cache
def _analysis(fall: int, highest_hz: float) -> tuple[Framer, Analyser, Floats]:
    framer = make_framer(RATE, stream_window(RATE, fall), _HOP, 1, usable_bands(highest_hz))
    window = np.pad(np.hanning(_TARGET_WINDOW), (len(framer.window) - _TARGET_WINDOW) // 2)
    return framer, make_analyser(framer, RATE, fall, FRAME_SECONDS, 1), aligned(window)


@kernel
def _describe(audio: Floats, framer: Framer, analyser: Analyser, cues: Cues, out: Floats) -> None:
    for frame in range(len(out)):
        copy(audio[(frame + 1) * _HOP :][: len(framer.window)], framer.samples[0])
        transform(framer)
        make_column(framer)
        describe_mixture(cues, analyser, framer, 0)
        copy(cues.mixture[:CUES], out[frame])


@kernel
def _measure(signals: Floats, framer: Framer, window: Floats, spectra: Floats, by_bin: Floats, out: Floats) -> None:
    """The three products, around the end of each frame."""
    X, V = spectra[0], spectra[1]
    for frame in range(len(out)):
        for row in range(2):
            forward(framer.fourier, signals[row, (frame + 1) * _HOP + len(window) // 2 :], window, spectra[row])
        for row, (A, B) in enumerate(((X, X), (X, V), (V, V))):
            for k in range(framer.bands.heard):
                by_bin[row, k] = A[0, k] * B[0, k] + A[1, k] * B[1, k]
            sum_in_bands(framer.bands, by_bin[row], out[frame, row])
