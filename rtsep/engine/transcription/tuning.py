"""How far the music is from A = 440 Hz: the circular mean, modulo a semitone, of the pitches of the notes heard.

Each pitch is first averaged over a cycle of vibrato. One of ±40 cents spends most of its time nearer the quarter tones
than its own semitone, and would turn the mean around.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.simd import aligned_zeros

_NOTE_SECONDS, _MEMORY_SECONDS = 0.2, 20.0
_FAINTEST = 0.2  # of a note's averaged chance, over two semitones
_SPILL = 0.05  # of that, just outside them: with more, it is part of a wider vibrato or of two notes
_CONCERT_PITCH = 0.001  # the mean's start: worth a moment of music, so that a first note cannot throw it far
_FURTHEST = 0.55  # semitones: a little past the quarter tone, so that music tuned there keeps to one side


class Tuning(NamedTuple):
    chance: Floats  # (pitches,): of a note, averaged
    mean: Doubles  # (2,): a complex number
    semitones: Doubles  # (1,)
    transposition: Doubles  # (1,): semitones by which the engine is known to hear the music higher


def make_tuning() -> Tuning:
    return Tuning(
        chance=aligned_zeros(PITCHES),
        mean=np.array([_CONCERT_PITCH, 0]),
        semitones=np.zeros(1),
        transposition=np.zeros(1),
    )


def carry_over(heard: Tuning, tuning: Tuning, transposition: float) -> None:
    """Start from what a first pass, which was not transposed, has found."""
    tuning.mean[:], tuning.semitones[:], tuning.transposition[:] = heard.mean, heard.semitones, transposition


@inner
def follow_tuning(tuning: Tuning, chance: Floats, seconds: float) -> None:
    """Take the note detector's chances for a step of so many seconds."""
    slow, mean = tuning.chance, tuning.mean
    for pitch in range(PITCHES):
        slow[pitch] += min(seconds / _NOTE_SECONDS, 1.0) * (chance[pitch] + 1e-9 - slow[pitch])
    rose = False
    for pitch in range(PER_SEMITONE + 1, PITCHES - PER_SEMITONE - 1):
        mass, moment = 0.0, 0.0
        for side in range(-PER_SEMITONE, PER_SEMITONE + 1):
            mass += slow[pitch + side]
            moment += side * slow[pitch + side]
        is_centred = rose and moment < mass / 2
        is_whole = slow[pitch - PER_SEMITONE - 1] + slow[pitch + PER_SEMITONE + 1] < _SPILL * mass
        if mass > _FAINTEST and is_centred and is_whole:
            angle = 2 * np.pi * ((pitch + moment / mass) / PER_SEMITONE - tuning.transposition[0])
            rate = mass * mass * seconds / _MEMORY_SECONDS
            mean[0] += rate / 8 * (np.cos(angle) - mean[0])
            mean[1] += rate / 8 * (np.sin(angle) - mean[1])
        rose = moment >= mass / 2
    found = np.arctan2(mean[1], mean[0]) / (2 * np.pi)
    nearest = found + np.rint(tuning.semitones[0] - found)
    tuning.semitones[0] = nearest if abs(nearest) < _FURTHEST else found
