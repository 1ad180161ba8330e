"""A piece as it would sound outside a studio, or after a poor soundcheck, as docs/reference/benchmarks.md lists."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, fftconvolve, sosfilt
from scipy.signal.windows import tukey

from rtsep.arrays import Doubles
from tools.quality.pieces import Piece

_HALL_SECONDS, _HALL_DIRECT_DB = 1.8, -3
_NOISE = 0.1  # of the music's RMS
_CLICKS_A_SECOND = 15
_UNEVEN_DB = (0, -12, -4, -8)
_BRIEF_SECONDS = 4
_RECOLOURED_DB = 9  # either way


def hall(piece: Piece, rng: Generator) -> Piece:
    """Each player has a response of their own, whose treble dies sooner."""
    time, responses = np.arange(int(1.1 * _HALL_SECONDS * piece.rate)) / piece.rate, {}
    for name in piece.names:
        noise = rng.standard_normal(len(time))
        low = sosfilt(butter(2, 2500, fs=piece.rate, output="sos"), noise)
        tail = low * 1e-3 ** (time / _HALL_SECONDS) + (noise - low) * 1e-3 ** (time / (0.55 * _HALL_SECONDS))
        tail[time < 0.008] = 0
        responses[name] = (time == 0) + tail * 10 ** (-_HALL_DIRECT_DB / 20) / np.linalg.norm(tail)
    return _processed(piece, lambda name, audio: fftconvolve(audio, responses[name])[: len(audio)])


def shellac(piece: Piece, rng: Generator) -> Piece:
    music, hiss = (
        butter(n, band, "band", fs=piece.rate, output="sos") for n, band in ((3, (150, 4500)), (1, (300, 7000)))
    )
    filtered = _processed(piece, lambda _, audio: sosfilt(music, audio))
    return _noisy(filtered, lambda length: sosfilt(hiss, rng.standard_normal(length)))


def crackle(piece: Piece, rng: Generator) -> Piece:
    def clicks(length: int) -> Doubles:
        pulses = rng.standard_normal(length) * (rng.random(length) < _CLICKS_A_SECOND / piece.rate)
        return np.convolve(pulses, 0.7 ** np.arange(30))[:length]

    return _noisy(piece, clicks)


def uneven(piece: Piece, _: Generator) -> Piece:
    return replace(piece, stems=piece.stems * 10 ** (np.resize(_UNEVEN_DB, (len(piece.stems), 1)) / 20))


def brief(piece: Piece, _: Generator) -> Piece:
    return replace(piece, solos={name: solo[: _BRIEF_SECONDS * piece.rate] for name, solo in piece.solos.items()})


def narrow(piece: Piece, _: Generator) -> Piece:
    """Each soundcheck keeps only the quarter seconds at or above its median pitch."""
    size, solos = piece.rate // 4, {}
    for name, solo in piece.solos.items():
        blocks = solo[: len(solo) // size * size].reshape(-1, size)
        blocks = blocks[blocks.std(axis=1) > 0.2 * solo.std()]
        correlation = np.fft.irfft(abs(np.fft.rfft(blocks, 2 * size)) ** 2)[:, piece.rate // 1470 : piece.rate // 40]
        periods = (correlation > 0.9 * correlation.max(axis=1, keepdims=True)).argmax(axis=1)
        solos[name] = (blocks[periods <= np.median(periods)] * tukey(size, 0.08)).ravel()
    return replace(piece, solos=solos)


def recoloured(piece: Piece, rng: Generator) -> Piece:
    """A soundcheck through other microphones: each clip gets a random gain in every octave."""
    solos, octaves = {}, np.arange(4, 16)
    for name, solo in piece.solos.items():
        decibels = rng.uniform(-_RECOLOURED_DB, _RECOLOURED_DB, len(octaves))
        curve = np.interp(np.log2(np.fft.rfftfreq(len(solo), 1 / piece.rate) + 1), octaves, decibels)
        solos[name] = np.fft.irfft(np.fft.rfft(solo) * 10 ** (curve / 20), len(solo))
    return replace(piece, solos=solos)


def _processed(piece: Piece, process: Callable[[str, Doubles], Doubles]) -> Piece:
    stems = np.array([process(name, stem) for name, stem in zip(piece.names, piece.stems, strict=True)])
    return replace(piece, stems=stems, solos={name: process(name, solo) for name, solo in piece.solos.items()})


def _noisy(piece: Piece, make: Callable[[int], Doubles]) -> Piece:
    def noise(length: int) -> Doubles:
        made = make(length)
        return made * _NOISE * piece.mixture.std() / made.std()

    solos = {name: solo + noise(len(solo)) for name, solo in piece.solos.items()}
    return replace(piece, solos=solos, noise=piece.noise + noise(len(piece.mixture)))
