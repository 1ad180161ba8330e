"""Following each source that plays one note at a time, among the notes that the detector hears.

The odds that voice v plays candidate note p, against the note being no voice's, are

    exp(logit[p]) × likeness[v, p] ^ a × claim[v, p] ^ b × (κ held[v, p] + (1 - κ) moved[v, p]) × range[v, p]

Likeness is the detector's opinion of the timbre, and the claim is the templates'. `held` is the chance that the voice
was just there, and `moved` that it leaps there from its recent notes. In stereo the odds are also multiplied by how
well the voice's place fits the note's. `assignment` turns the odds into probabilities, favouring the voices' order of
register. The result is never a decision.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.dsp.bands import NOTES, PER_SEMITONE, PITCHES
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.simd import aligned, aligned_zeros
from rtsep.notes.assignment import Assignment, assign, make_assignment
from rtsep.notes.detector import ANY, FAMILIES

_MOST_NOTES = 8  # one for each source
# These were chosen on the benchmark.
_LOWEST_LOGIT = -4.0  # of a candidate
_SELF_TRANSITION = 0.7  # κ: the chance that a voice holds its note for one more step
_LEAP = 3.0  # semitones: the mean distance to its next note
_LEAP_WEIGHT = 10.0  # scales the odds of the likeliest leap to about a half
_ANYWHERE = 0.02  # the odds of a note however far from the last ones
_RESTING = 0.09  # the odds of a voice having no note
_UNISON = 0.2  # the odds of a second voice on a note
_CROSSING = 0.1  # the odds of two voices changing places
_OVER_SINGER, _SINGERS_REACH = 0.35, 6  # the odds of a player above a singer whose range is within so many semitones
_MEMORY_RATE = 0.02  # a step, of the recent notes
_LIKENESS_SCALE, _LIKENESS_FLOOR = 4.5, 0.01  # a guess among the families then has a likeness near 1
_CHORDAL, _VOCAL = FAMILIES.index("chordal"), FAMILIES.index("vocal")


class Voice(NamedTuple):
    range: Doubles  # (pitches,): 1 where it usually plays
    families: Doubles  # 1 for each that it belongs to
    family_weight: float  # a
    template_weight: Doubles | float  # b, for each pitch or for all
    on_top: float  # how sure it is to play the highest of the notes that sound like it


class Tracker(NamedTuple):
    accompanied: bool  # whether a source that plays chords may have any of the notes
    range: Floats  # (voices, pitches)
    families: Floats  # (voices, families)
    family_weight: Floats  # (voices,)
    template_weight: Floats  # (voices, pitches)
    on_top: Floats  # (voices,)
    placed: Floats  # (voices, pitches): how well the voice's place fits the note's; 1 unless a stereo stream sets it
    leaps: Floats  # (2 × pitches,): the odds of each interval
    posterior: Floats  # (voices, pitches): where each is; a row adds up to the chance that it plays
    recent: Floats  # (voices, pitches): where each has been; a row adds up to 1
    candidates: Ints  # their pitches, rising; one that may be a unison is there twice
    unpicked: Floats  # (pitches,), scratch
    assignment: Assignment


def make_tracker(voices: Sequence[Voice], *, accompanied: bool) -> Tracker:
    """Of voices with one range, the first is taken to be the highest."""
    count = len(voices)
    ranges = np.reshape([voice.range for voice in voices], (count, PITCHES))
    recent = ranges / ranges.sum(axis=1, keepdims=True)
    register = recent @ NOTES - 1e-3 * np.arange(count)
    leaps = np.exp(-abs(np.arange(-PITCHES, PITCHES)) / (_LEAP * PER_SEMITONE))
    template_weights = [np.broadcast_to(voice.template_weight, PITCHES) for voice in voices]
    families = np.reshape([voice.families for voice in voices], (count, len(FAMILIES)))
    return Tracker(
        accompanied=accompanied,
        range=aligned(ranges),
        families=aligned(families),
        family_weight=aligned([voice.family_weight for voice in voices]),
        template_weight=aligned(np.reshape(template_weights, (count, PITCHES))),
        on_top=aligned([voice.on_top for voice in voices]),
        placed=aligned(np.ones((count, PITCHES))),
        leaps=aligned(_LEAP_WEIGHT * leaps / leaps.sum()),
        posterior=aligned_zeros(count, PITCHES),
        recent=aligned(recent),
        candidates=np.zeros(2 * _MOST_NOTES, np.int64),
        unpicked=aligned_zeros(PITCHES),
        assignment=make_assignment(
            2 * _MOST_NOTES, _crossing_odds(register, (families[:, _VOCAL] > 0) & (families.sum(axis=1) == 1))
        ),
    )


def _crossing_odds(register: Doubles, sings: np.ndarray) -> Doubles:
    """[a, b]: the odds of voice a being above voice b. A singer's range is too wide to say, but the tune is on top."""
    above = register[:, None] - register
    beside_singer = (sings[:, None] != sings) & (abs(above) < _SINGERS_REACH)
    return np.where(beside_singer, np.where(sings, _OVER_SINGER, 1), np.where(above < 0, _CROSSING, 1))


@kernel
def track(tracker: Tracker, logits: Floats, claims: Floats) -> None:
    """Take a step. `logits` are the detector's; claims (voices, pitches) is 1 where the templates cannot say."""
    count, odds = _pick_candidates(tracker, logits[ANY]), tracker.assignment.odds
    for note in range(count):
        pitch = tracker.candidates[note]
        salience = _UNISON if note > 0 and tracker.candidates[note - 1] == pitch else np.exp(logits[ANY, pitch])
        if tracker.accompanied:  # a note that is no voice's may still be a note
            salience /= 1 + (1 + np.exp(logits[ANY, pitch])) / (1 + np.exp(-logits[_CHORDAL, pitch]))
        for voice in range(len(tracker.posterior)):
            timbre = _likeness(tracker.families[voice], logits, pitch) ** tracker.family_weight[voice]
            timbre *= claims[voice, pitch] ** tracker.template_weight[voice, pitch]
            odds[note, voice] = salience * timbre * _transition(tracker, voice, pitch)
    _favour_top_notes(tracker, logits, count)
    _favour_places(tracker, count)
    assign(tracker.assignment, count, _RESTING)
    for voice in range(len(tracker.posterior)):
        posterior, recent, playing = tracker.posterior[voice], tracker.recent[voice], 0.0
        for pitch in range(PITCHES):
            posterior[pitch] = 0
        for note in range(count):
            share = tracker.assignment.shares[note, voice]
            posterior[tracker.candidates[note]] += share if share > 1e-6 else 0
            playing += share
        for pitch in range(PITCHES):
            recent[pitch] += _MEMORY_RATE * (posterior[pitch] + 1e-9 - playing * recent[pitch])


@inner
def _pick_candidates(tracker: Tracker, logits: Floats) -> int:
    """List the highest peaks, from low pitch to high, and return how many there are."""
    unpicked, count = tracker.unpicked, 0
    for pitch in range(PITCHES):
        unpicked[pitch] = logits[pitch]
    for rank in range(_MOST_NOTES):
        best = 2
        for pitch in range(2, PITCHES - 2):
            if unpicked[pitch] > unpicked[best]:
                best = pitch
        if unpicked[best] < _LOWEST_LOGIT:
            break
        for pitch in range(best - 2, best + 3):
            unpicked[pitch] = -np.inf
        for _ in range(2 if rank + 1 < len(tracker.posterior) else 1):
            place = count
            while place > 0 and tracker.candidates[place - 1] > best:
                tracker.candidates[place] = tracker.candidates[place - 1]
                place -= 1
            tracker.candidates[place] = best
            count += 1
    return count


@inner
def _favour_top_notes(tracker: Tracker, logits: Floats, count: int) -> None:
    for voice in range(len(tracker.posterior)):
        clear_above = 1.0
        for note in range(count - 1, -1, -1):
            pitch = tracker.candidates[note]
            tracker.assignment.odds[note, voice] *= clear_above
            if note > 0 and tracker.candidates[note - 1] != pitch:
                rival = min(_chance(tracker.families[voice], logits, pitch), 1.0) * tracker.range[voice, pitch]
                clear_above *= 1 - tracker.on_top[voice] * rival


@inner
def _favour_places(tracker: Tracker, count: int) -> None:
    for note in range(count):
        for voice in range(len(tracker.posterior)):
            tracker.assignment.odds[note, voice] *= tracker.placed[voice, tracker.candidates[note]]


@inner
def _chance(families: Floats, logits: Floats, pitch: int) -> float:
    """The chance that there is a note here of one of these families."""
    chance = 1e-4
    for family in range(len(families)):
        if families[family]:
            chance += 1 / (1 + np.exp(-logits[family, pitch]))
    return chance


@inner
def _likeness(families: Floats, logits: Floats, pitch: int) -> float:
    """The chance that the note, if it is one, is of these families, scaled."""
    any_note = _LIKENESS_FLOOR + 1 / (1 + np.exp(-logits[ANY, pitch]))
    return _LIKENESS_SCALE * (_chance(families, logits, pitch) / any_note + _LIKENESS_FLOOR)


@inner
def _transition(tracker: Tracker, voice: int, pitch: int) -> float:
    now, recent, leaps = tracker.posterior[voice], tracker.recent[voice], tracker.leaps[PITCHES - pitch :]
    held = now[pitch - 1] + now[pitch] + now[pitch + 1] + (now[pitch - 2] + now[pitch + 2]) / 2
    moved = np.float32(_ANYWHERE)
    for other in range(PITCHES):
        moved += recent[other] * leaps[other]
    return (_SELF_TRANSITION * held + (1 - _SELF_TRANSITION) * moved) * tracker.range[voice, pitch]
