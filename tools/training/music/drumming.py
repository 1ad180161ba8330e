"""Drum parts: a random kit and a random groove, or a recorded loop."""

import numpy as np
import soxr
from numpy.random import Generator

from rtsep.arrays import Floats
from tools.training.music import RATE
from tools.training.music.composing import Note, Song
from tools.training.music.playing import Track
from tools.training.music.sounds import Sound

Kit = dict[str, list[Floats]]

# Each piece's usual peak, in dB against the kick's.
_LEVELS = {"kick": 0, "snare": 0, "hat": -12, "open_hat": -12, "ride": -14, "crash": -7, "tom": -3, "hand": -7}
_LOOP_SHARE = 0.1
_KEYS = {"kick": 36, "snare": 38, **dict.fromkeys(("hat", "open_hat", "ride", "crash"), 42)}  # in the score


def random_kit(rng: Generator, sounds: dict[str, list[Sound]]) -> Kit:
    """Each piece is retuned, damped and levelled. Like-named neighbours serve as its other strokes."""
    if rng.random() < _LOOP_SHARE and "loop" in sounds:
        return {"loop": [_retuned(rng, sounds["loop"][rng.integers(len(sounds["loop"]))].audio)]}
    kit: Kit = {}
    for piece, level in _LEVELS.items():
        first = rng.integers(len(sounds[piece]))
        name, speed = sounds[piece][first].name, np.exp2(rng.normal(0, 0.17))
        strokes = [each.audio for each in sounds[piece][first : first + 3] if each.name[:14] == name[:14]]
        gain, decay = 10 ** (rng.normal(level, 4) / 20), rng.choice([0.15, 0.5, 3, 3])
        kit[piece] = []
        for stroke in strokes:
            stroke = soxr.resample(
                stroke[np.argmax(abs(stroke) > 0.03 * abs(stroke).max()) :], RATE * speed, RATE, "LQ"
            )
            time = np.arange(len(stroke := stroke[: 2 * RATE]), dtype=np.float32) / RATE
            damping = np.exp(-time / float(decay)) * np.minimum((time[-1] - time) * 20, 1)
            kit[piece].append(stroke * damping * np.float32(gain / abs(stroke).max()))
    return kit


def drum(rng: Generator, kit: Kit, song: Song) -> Track:
    length, score = round(song.seconds * RATE), []
    if "loop" in kit:
        return Track(np.resize(np.roll(kit["loop"][0], rng.integers(RATE)), length), [])
    audio, sixteenths = np.zeros(length, np.float32), np.arange(16)
    cymbal = rng.choice(["hat", "hat", "hat", "ride", "open_hat", "crash"], p=[0.2, 0.2, 0.2, 0.17, 0.18, 0.05])
    groove = {
        "kick": (sixteenths % rng.choice([4, 8, 8, 16]) == 0) | (rng.random(16) < 0.25 * (sixteenths % 2 == 0) + 0.03),
        "snare": np.maximum(
            sixteenths % 8 == 4, 0.25 * (rng.random(16) < rng.choice([0, 0.2, 0.8], p=[0.6, 0.3, 0.1]))
        ),
        cymbal: (sixteenths % (4 if cymbal == "crash" else rng.choice([1, 2, 2, 2, 4])) == 0) * rng.uniform(0.5, 1, 16),
        "hand": (rng.random(16) < 0.5) * (rng.random() < 0.2),
    }
    fill_from = 16
    for tick in range(4 * song.beats):
        strokes = {piece: float(pattern[tick % 16]) for piece, pattern in groove.items()}
        if tick % 16 == 0:
            strokes["crash"] = float(fill_from < 16 or rng.random() < 0.15)
            fill_from = rng.choice([8, 12, 16], p=[0.08, 0.14, 0.78])
        if tick % 16 >= fill_from:
            strokes = {rng.choice(["snare", "tom"]): 0.8 * (rng.random() < 0.8)}
        for piece, force in strokes.items():
            if force:
                stroke = kit[piece][rng.integers(len(kit[piece]))]
                start = max(tick * song.beat / 4 + rng.normal(0, 0.005), 0)
                span = audio[round(start * RATE) :][: len(stroke)]
                span += stroke[: len(span)] * np.float32(force * 10 ** (rng.normal(0, 1.5) / 20))
                if piece in _KEYS:
                    score.append(Note(start, 0.1, _KEYS[piece], force))
    return Track(audio, [], score=score)


def _retuned(rng: Generator, audio: Floats) -> Floats:
    return soxr.resample(audio, RATE * np.exp2(rng.normal(0, 0.2)), RATE, "LQ")
