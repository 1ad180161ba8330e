"""What the recordings lack: some instruments, more kits, and plain noise."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from tools.training.music import RATE
from tools.training.music.corpus import Corpus
from tools.training.music.sounds import Player, Sound

_KIN = {
    "viola": ("violin", "cello"),
    "trumpet": ("horn",),
    "trombone": ("horn",),
    "bassoon": ("horn", "cello"),
    "clarinet": (),
    "flute": (),
    "organ": (),
    "driven_guitar": ("electric_guitar",),
}
_DRUMS_EACH = 30
_TIME = np.arange(RATE, dtype=float) / RATE


def with_stand_ins(recordings: Corpus, rng: Generator) -> Corpus:
    """An instrument that was not recorded is synthesised, or played on its nearest kin."""
    players, sounds = list(recordings.players), dict(recordings.sounds)
    for instrument, kin in _KIN.items():
        players += [each._replace(instrument=instrument) for each in recordings.players if each.instrument in kin]
        players += [Player("synthesised*", instrument, np.zeros(0, np.float32), [])] * 2
    for piece, make in {"kick": _kick, "snare": _snare, "hat": _hat}.items():
        sounds[piece] = sounds[piece] + [Sound(f"{n}", make(rng).astype(np.float32)) for n in range(_DRUMS_EACH)]
    return replace(recordings, players=players, sounds=sounds)


def noise(rng: Generator, frames: int, low: float, high: float, slope: float = 0) -> Floats:
    """At unit level, falling outside `low` and `high` hertz. A slope of 0.5 makes it pink."""
    hertz = np.fft.rfftfreq(frames, 1 / RATE) + 1
    shape = hertz**-slope / (1 + (low / hertz) ** 2) / (1 + (hertz / high) ** 2)
    shaped = np.fft.irfft(np.fft.rfft(rng.standard_normal(frames)) * shape, frames)
    return (shaped / shaped.std()).astype(np.float32)


def _decay(rng: Generator, shortest: float, longest: float) -> Doubles:
    return np.exp(-_TIME / np.exp(rng.uniform(np.log(shortest), np.log(longest))))


def _skin(rng: Generator, hertz: float, bend: float) -> Doubles:
    return np.sin(2 * np.pi * hertz * np.cumsum(1 + bend * _decay(rng, 0.008, 0.04)) / RATE)


def _kick(rng: Generator) -> Doubles:
    beater = noise(rng, RATE, rng.uniform(100, 1500), rng.uniform(1500, 6000)) * _decay(rng, 0.003, 0.02)
    return _skin(rng, rng.uniform(42, 75), rng.uniform(0.3, 3)) * _decay(rng, 0.03, 0.2) + beater * rng.uniform(
        0.02, 0.3
    )


def _snare(rng: Generator) -> Doubles:
    wires = noise(rng, RATE, rng.uniform(150, 1500), rng.uniform(2500, 10000)) * _decay(rng, 0.03, 0.12)
    return _skin(rng, rng.uniform(130, 260), rng.uniform(0, 0.6)) * _decay(rng, 0.02, 0.09) + wires * rng.uniform(
        0.1, 0.8
    )


def _hat(rng: Generator) -> Doubles:
    return noise(rng, RATE, rng.uniform(4000, 12000), 16000) * _decay(rng, 0.01, 0.07)
