"""Music to time the engine on. Its work depends on how many templates sound, so noise or sines would mislead."""

import functools

import numpy as np

import rtsep
from rtsep.arrays import Floats
from tools.rendering import PIECES, compose, progression, render

RATE = 48000
SECONDS = 20

_SOUNDCHECK_SECONDS = 12
_KEY, _TEMPO = 2, 110
_PARTS = PIECES["band"] | PIECES["violin_cello"] | PIECES["oboe_horn"]


@functools.cache
def ensemble(players: int) -> tuple[Floats, rtsep.Model]:
    """The mixture of up to eight players, and a model learned from other music of theirs."""
    mixture = np.sum([_take(name)[: SECONDS * RATE] for name in list(_PARTS)[:players]], axis=0)
    return mixture, rtsep.learn(soundchecks(players), RATE)


def soundchecks(players: int) -> dict[str, Floats]:
    return {name: _take(name)[SECONDS * RATE :] for name in list(_PARTS)[:players]}


def panned(players: int) -> Floats:
    """The same mixture in stereo, with the players spread from left to right."""
    angles = np.linspace(0.1, 0.4, players) * np.pi
    takes = np.array([_take(name)[: SECONDS * RATE] for name in list(_PARTS)[:players]])
    return (takes.T @ np.transpose([np.cos(angles), np.sin(angles)])).astype(np.float32)


@functools.cache
def _take(name: str) -> Floats:
    seconds, part = SECONDS + _SOUNDCHECK_SECONDS, _PARTS[name]
    chords = progression(seconds, _TEMPO, np.random.default_rng(0))
    notes = compose(part, _KEY, chords, np.random.default_rng(list(name.encode())))
    return render(notes, part, _TEMPO, seconds, rate=RATE).astype(np.float32)
