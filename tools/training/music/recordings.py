"""Real music, as it was played: solo performances, and finished instrumental tracks to sing and play over.

A finished track has no stems. The engine splits it while no voice is in the way, so those parts are model-labelled.
"""

import functools
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from scipy import fft

import rtsep
from rtsep.arrays import Doubles, Floats
from tools.training.music import RATE
from tools.training.music.composing import MAJOR

BACKING_PARTS = ("bass", "drums", "other")
_BACKING_SECONDS = 50  # of each track; the rest mostly repeats
_KEYS = np.arange(0, 12, 0.1)
_FRAME = 8192
_BINS = np.arange(130 * _FRAME // RATE, 1500 * _FRAME // RATE)  # where partials are clear and resolved


class Backing(NamedTuple):
    name: str
    parts: Floats  # (BACKING_PARTS, samples), which add up to the track


def split_backing(name: str, audio: Floats) -> Backing:
    separator = rtsep.Separator(RATE, sources=BACKING_PARTS, latency="high")
    stems = np.concatenate([separator.process(audio[: _BACKING_SECONDS * RATE]), separator.flush()])
    return Backing(name, np.ascontiguousarray(stems[separator.latency :].T / audio.std()))


def excerpt(rng: Generator, audio: Floats, seconds: float, semitones: float) -> Floats:
    """From anywhere along the last axis, played faster or slower. A recording that is too short repeats."""
    speed, length = 2 ** (semitones / 12), round(seconds * RATE)
    wanted = round(length * speed) + 64
    taken = audio.take(np.arange(wanted) + rng.integers(max(audio.shape[-1] - wanted, 1)), axis=-1, mode="wrap")
    return (soxr.resample(taken.T, RATE * speed, RATE, "MQ").T if semitones else taken)[..., :length]


def key_of(audio: Floats) -> float:
    """The tonic of the major scale that fits best, in semitones above C, with the tuning as its fraction."""
    frames = audio[: len(audio) // _FRAME * _FRAME].reshape(-1, _FRAME)[::2]
    magnitudes = abs(fft.rfft(frames * np.hanning(_FRAME).astype(np.float32))[:, _BINS]).mean(axis=0)
    return float(_KEYS[np.argmax(magnitudes @ _scale_fits())])


@functools.cache
def _scale_fits() -> Doubles:
    """(bins, keys): how near each bin is to a note of each scale."""
    above_c = 12 * np.log2(_BINS * RATE / _FRAME / 440) + 9
    fits = np.exp(-8 * ((above_c[:, None, None] - _KEYS[:, None] - MAJOR + 6) % 12 - 6) ** 2).sum(axis=2)
    return fits - fits.mean(axis=0)


def in_key(rng: Generator, audio: Floats, seconds: float, key: float, near: float = 0) -> Floats:
    """An excerpt in this key, transposed by as nearly `near` semitones as a few tries allow.

    Of several rows, the last gives the key.
    """
    tries = [excerpt(rng, audio, 1.5 * seconds, 0) for _ in range(3)]
    keys = [key_of(np.atleast_2d(each)[-1]) for each in tries]
    # A fifth either way shares six of the scale's seven notes.
    shifts = [(key + fifth - own - near + 6) % 12 - 6 for own in keys for fifth in (0, 7, 5)]
    best = int(np.argmin(np.abs(shifts)))
    return excerpt(rng, tries[best // 3], seconds, near + shifts[best])
