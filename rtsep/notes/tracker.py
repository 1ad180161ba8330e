"""Following each source that plays one note at a time, among the notes that the detector hears.

A voice's odds for a note weigh how clear the note is, whether it sounds like the voice, and whether the voice was
just there or nearby. Voices tend to keep their order of register. The result is a probability, never a decision.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.dsp.bands import NOTES, PER_SEMITONE, PITCHES
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.simd import aligned, aligned_zeros
from rtsep.notes.assignment import Allocation, allocate, make_allocation
from rtsep.notes.detector import ANY, FAMILIES

_MOST_NOTES = 8
_FAINTEST = -4.0  # log odds
_STAYING = 0.7  # the chance that a voice holds its note for one more step
_LEAP = 3.0  # semitones: the mean distance to its next note
_ANYWHERE = 0.02  # the odds of a note however far from the last ones
_RESTING = 0.09
_UNISON = 0.2  # the odds of a second voice on a note
_CROSSING = 0.1  # the odds of two voices changing places
_MEMORY_RATE = 0.02  # a step
_CHORDAL = FAMILIES.index("chordal")


class Voice(NamedTuple):
    range: Doubles  # (pitches,): 1 where it usually plays
    families: Doubles  # 1 for each that it belongs to
    family_weight: float  # the power of the detector's opinion of the timbre
    template_weight: float  # the power of the templates' opinion
    on_top: float  # how sure it is to play the highest of the notes that sound like it


class Voices(NamedTuple):
    accompanied: bool  # whether a source that plays chords may have any of the notes
    range: Floats  # (voices, pitches)
    families: Floats  # (voices, families)
    family_weight: Floats  # (voices,)
    template_weight: Floats
    on_top: Floats
    leaps: Floats  # (2 × pitches,): the odds of each interval
    now: Floats  # (voices, pitches): where each is; a row adds up to the chance that it plays
    lately: Floats  # (voices, pitches): where each has been; a row adds up to 1
    notes: Ints  # the candidates' pitches, rising; one that may be a unison is there twice
    clarity: Floats  # (pitches,), scratch
    allocation: Allocation


def make_voices(voices: Sequence[Voice], *, accompanied: bool) -> Voices:
    """Of voices with one range, the first is taken to be the highest."""
    count = len(voices)
    ranges = np.reshape([voice.range for voice in voices], (count, PITCHES))
    lately = ranges / ranges.sum(axis=1, keepdims=True)
    register = lately @ NOTES - 1e-3 * np.arange(count)
    leaps = np.exp(-abs(np.arange(-PITCHES, PITCHES)) / (_LEAP * PER_SEMITONE))
    return Voices(
        accompanied,
        aligned(ranges),
        aligned(np.reshape([voice.families for voice in voices], (count, len(FAMILIES)))),
        aligned([voice.family_weight for voice in voices]),
        aligned([voice.template_weight for voice in voices]),
        aligned([voice.on_top for voice in voices]),
        aligned(10 * leaps / leaps.sum()),
        aligned_zeros(count, PITCHES),
        aligned(lately),
        np.zeros(2 * _MOST_NOTES, np.int64),
        aligned_zeros(PITCHES),
        make_allocation(2 * _MOST_NOTES, np.where(register[:, None] < register, _CROSSING, 1)),
    )


@kernel
def follow(voices: Voices, heard: Floats, claims: Floats) -> None:
    """Take a step. `heard` is the detector's output; claims (voices, pitches) is 1 where the templates cannot say."""
    count, odds = _pick_notes(voices, heard[ANY]), voices.allocation.odds
    for note in range(count):
        pitch = voices.notes[note]
        clarity = _UNISON if note > 0 and voices.notes[note - 1] == pitch else np.exp(heard[ANY, pitch])
        if voices.accompanied:  # a note that is no voice's may still be a note
            clarity /= 1 + (1 + np.exp(heard[ANY, pitch])) / (1 + np.exp(-heard[_CHORDAL, pitch]))
        for voice in range(len(voices.now)):
            timbre = _likeness(voices.families[voice], heard, pitch) ** voices.family_weight[voice]
            timbre *= claims[voice, pitch] ** voices.template_weight[voice]
            odds[note, voice] = clarity * timbre * _expectation(voices, voice, pitch)
    _favour_top_notes(voices, heard, count)
    allocate(voices.allocation, count, _RESTING)
    for voice in range(len(voices.now)):
        now, lately, playing = voices.now[voice], voices.lately[voice], 0.0
        for pitch in range(PITCHES):
            now[pitch] = 0
        for note in range(count):
            share = voices.allocation.shares[note, voice]
            now[voices.notes[note]] += share if share > 1e-6 else 0
            playing += share
        for pitch in range(PITCHES):
            lately[pitch] += _MEMORY_RATE * (now[pitch] + 1e-9 - playing * lately[pitch])


@inner
def _pick_notes(voices: Voices, heard: Floats) -> int:
    """List the clearest peaks, from low to high, and return how many there are."""
    clarity, count = voices.clarity, 0
    for pitch in range(PITCHES):
        clarity[pitch] = heard[pitch]
    for rank in range(_MOST_NOTES):
        best = 2
        for pitch in range(2, PITCHES - 2):
            if clarity[pitch] > clarity[best]:
                best = pitch
        if clarity[best] < _FAINTEST:
            break
        for pitch in range(best - 2, best + 3):
            clarity[pitch] = -np.inf
        for _ in range(2 if rank + 1 < len(voices.now) else 1):
            place = count
            while place > 0 and voices.notes[place - 1] > best:
                voices.notes[place] = voices.notes[place - 1]
                place -= 1
            voices.notes[place] = best
            count += 1
    return count


@inner
def _favour_top_notes(voices: Voices, heard: Floats, count: int) -> None:
    for voice in range(len(voices.now)):
        clear_above = 1.0
        for note in range(count - 1, -1, -1):
            pitch = voices.notes[note]
            voices.allocation.odds[note, voice] *= clear_above
            if note > 0 and voices.notes[note - 1] != pitch:
                rival = min(_chance(voices.families[voice], heard, pitch), 1.0) * voices.range[voice, pitch]
                clear_above *= 1 - voices.on_top[voice] * rival


@inner
def _chance(families: Floats, heard: Floats, pitch: int) -> float:
    """The chance that there is a note here of one of these families."""
    chance = 1e-4
    for family in range(len(families)):
        if families[family]:
            chance += 1 / (1 + np.exp(-heard[family, pitch]))
    return chance


@inner
def _likeness(families: Floats, heard: Floats, pitch: int) -> float:
    """The chance that the note is of these families, scaled to be near 1 for a guess."""
    return 4.5 * (_chance(families, heard, pitch) / (0.01 + 1 / (1 + np.exp(-heard[ANY, pitch]))) + 0.01)


@inner
def _expectation(voices: Voices, voice: int, pitch: int) -> float:
    now, lately, leaps = voices.now[voice], voices.lately[voice], voices.leaps[PITCHES - pitch :]
    held = now[pitch - 1] + now[pitch] + now[pitch + 1] + (now[pitch - 2] + now[pitch + 2]) / 2
    moved = np.float32(_ANYWHERE)
    for other in range(PITCHES):
        moved += lately[other] * leaps[other]
    return (_STAYING * held + (1 - _STAYING) * moved) * voices.range[voice, pitch]
