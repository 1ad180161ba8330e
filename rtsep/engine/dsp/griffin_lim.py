"""Phase from magnitudes, with the whole signal at hand: Griffin-Lim and MISI (Campos §2.2 and §2.5)."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Complexes, Floats
from rtsep.engine.dsp.fourier import Fourier, forward
from rtsep.engine.dsp.stft import Stft, add_spectrum
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.simd import aligned, aligned_zeros

f32 = np.float32

_TINY = f32(1e-15)  # its square is still a normal number


def griffin_lim(stft: Stft, start: Complexes, length: int, iterations: int, threshold: float = 0.0) -> Floats:
    """A signal with the magnitudes of `start`, (frames, bins), beginning from its phase.

    A `threshold` stops the run once an iteration lowers the distance by less than that share of it (Campos 2.21).
    """
    return _iterate(stft, [start], length, None, iterations, threshold)[0]


def misi(stft: Stft, starts: Sequence[Complexes], mixture: Floats, iterations: int, threshold: float = 0.0) -> Floats:
    """Griffin-Lim for all sources together, (sources, length). Each gets an equal part of what their sum misses."""
    return _iterate(stft, starts, len(mixture), mixture, iterations, threshold)


def _iterate(
    stft: Stft, starts: Sequence[Complexes], length: int, mixture: Floats | None, iterations: int, threshold: float
) -> Floats:
    aims = [np.abs(start).astype(f32, copy=False) for start in starts]
    windows = aligned(stft.analysis), aligned(stft.synthesis)
    scratch = stft.new_spectrum(), aligned_zeros(stft.size)
    signals, inside = stft.silence(length, len(starts)), stft.inside(length)
    estimates = signals[:, inside]

    def share_error() -> None:
        if mixture is not None:
            estimates[...] += (mixture - estimates.sum(axis=0)) / len(starts)

    for estimate, start in zip(estimates, starts, strict=True):
        estimate[:] = stft.inverse(start, length)
    share_error()
    previous = np.inf
    for _ in range(iterations):
        distance = 0.0
        for signal, aim in zip(signals, aims, strict=True):
            better = stft.silence(length)
            distance += _project(stft.fourier, signal, aim, *windows, stft.hop, *scratch, better)
            signal[inside] = better[inside]
        share_error()
        if threshold > 0 and distance >= previous * (1 - threshold):
            break
        previous = distance
    return estimates


@kernel
def _project(
    plan: Fourier,
    signal: Floats,
    aims: Floats,
    analysis: Floats,
    synthesis: Floats,
    hop: int,
    spectrum: Floats,
    frame: Floats,
    better: Floats,
) -> float:
    """One iteration, frame by frame, so that no STFT is stored. Returns the distance of `signal` (Campos 2.20)."""
    distance = 0.0
    real, imaginary = spectrum[0], spectrum[1]
    for m in range(len(aims)):
        forward(plan, signal[m * hop :], analysis, spectrum)
        aim, miss = aims[m], f32(0)
        for k in range(aim.size):
            x, y = real[k] + _TINY, imaginary[k]
            magnitude = np.sqrt(x * x + y * y + _TINY * _TINY)
            miss += (magnitude - aim[k]) * (magnitude - aim[k])
            gain = aim[k] / magnitude
            real[k], imaginary[k] = gain * x, gain * y
        distance += float(miss)
        add_spectrum(plan, spectrum, synthesis, frame, better[m * hop :])
    return distance
