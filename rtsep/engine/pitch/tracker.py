"""Following each source that plays one note at a time, among the notes that the detector hears.

The odds that voice v plays candidate note p, against the note being no voice's, are

    exp(logit[p]) × likeness[v, p] ^ a × claim[v, p] ^ b × (κ held[v, p] + (1 - κ) moved[v, p]) × range[v, p]

Likeness is the detector's opinion of the timbre, and the claim is the templates'. `held` is the chance that the voice
was just there, and `moved` that it leaps there from its recent notes. In stereo the odds are also multiplied by how
well the voice's place fits the note's. `assignment` turns the odds into probabilities, favouring the voices' order of
register. The result is never a decision.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import LOWEST_NOTE, PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.roster import Roster, full_roster, members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.pitch.assignment import Assignment, assign, make_assignment, set_order
from rtsep.engine.pitch.detector import ANY, FAMILIES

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


class Tracker(NamedTuple):
    voices: Roster  # the sources that are tracked; `assignment` has them in this order, with no gaps
    accompanied: Ints  # (1,): whether a source that plays chords may have any of the notes
    range: Floats  # (voices, pitches): 1 where it usually plays
    families: Floats  # (voices, families): 1 for each that it belongs to
    family_weight: Floats  # (voices,): a
    template_weight: Floats  # (voices, pitches): b
    on_top: Floats  # (voices,): how sure it is to play the highest of the notes that sound like it
    register: Floats  # (voices,): the middle of its range, as a MIDI note
    sings: Ints  # (voices,)
    placed: Floats  # (voices, pitches): how well the voice's place fits the note's; 1 unless a stereo stream sets it
    leaps: Floats  # (2 × pitches,): the odds of each interval
    posterior: Floats  # (voices, pitches): where each is; a row adds up to the chance that it plays
    recent: Floats  # (voices, pitches): where each has been; a row adds up to 1
    candidates: Ints  # their pitches, rising; one that may be a unison is there twice
    unpicked: Floats  # (pitches,), scratch
    assignment: Assignment


def make_tracker(voices: int) -> Tracker:
    leaps = np.exp(-abs(np.arange(-PITCHES, PITCHES)) / (_LEAP * PER_SEMITONE))
    return Tracker(
        voices=full_roster(voices),
        accompanied=np.zeros(1, np.int64),
        range=aligned(np.ones((voices, PITCHES))),
        families=aligned_zeros(voices, len(FAMILIES)),
        family_weight=aligned(np.ones(voices)),
        template_weight=aligned_zeros(voices, PITCHES),
        on_top=aligned_zeros(voices),
        register=aligned_zeros(voices),
        sings=np.zeros(voices, np.int64),
        placed=aligned(np.ones((voices, PITCHES))),
        leaps=aligned(_LEAP_WEIGHT * leaps / leaps.sum()),
        posterior=aligned_zeros(voices, PITCHES),
        recent=aligned_zeros(voices, PITCHES),
        candidates=np.zeros(2 * _MOST_NOTES, np.int64),
        unpicked=aligned_zeros(PITCHES),
        assignment=make_assignment(2 * _MOST_NOTES, voices),
    )


@kernel
def start_voice(tracker: Tracker, voice: int) -> None:
    """Once its range and its families are set."""
    whole, register, families = 0.0, 0.0, tracker.families[voice]
    for pitch in range(PITCHES):
        whole += tracker.range[voice, pitch]
        register += tracker.range[voice, pitch] * (LOWEST_NOTE + pitch / PER_SEMITONE)
    for pitch in range(PITCHES):
        tracker.recent[voice, pitch], tracker.posterior[voice, pitch] = tracker.range[voice, pitch] / whole, 0
    tracker.register[voice], tracker.sings[voice] = register / whole, 1
    for family in range(len(families)):
        tracker.sings[voice] &= families[family] == (family == _VOCAL)


@kernel
def order_voices(tracker: Tracker) -> None:
    """Of voices with one range, the first is the higher. A singer's is too wide to say, but the tune is on top."""
    voices = members(tracker.voices)
    for high in range(len(voices)):
        for low in range(len(voices)):
            above = tracker.register[voices[high]] - tracker.register[voices[low]] - 1e-3 * (high - low)
            odds = _CROSSING if above < 0 else 1.0
            if tracker.sings[voices[high]] != tracker.sings[voices[low]] and abs(above) < _SINGERS_REACH:
                odds = _OVER_SINGER if tracker.sings[voices[low]] else 1.0
            set_order(tracker.assignment, high, low, odds)


@kernel
def track(tracker: Tracker, logits: Floats, claims: Floats) -> None:
    """Take a step. `logits` are the detector's; claims (voices, pitches) is 1 where the templates cannot say."""
    count, odds = _pick_candidates(tracker, logits[ANY]), tracker.assignment.odds
    voices = members(tracker.voices)
    for note in range(count):
        pitch = tracker.candidates[note]
        salience = _UNISON if note > 0 and tracker.candidates[note - 1] == pitch else np.exp(logits[ANY, pitch])
        if tracker.accompanied[0]:  # a note that is no voice's may still be a note
            salience /= 1 + (1 + np.exp(logits[ANY, pitch])) / (1 + np.exp(-logits[_CHORDAL, pitch]))
        for place in range(len(voices)):
            voice = voices[place]
            timbre = _likeness(tracker.families[voice], logits, pitch) ** tracker.family_weight[voice]
            timbre *= claims[voice, pitch] ** tracker.template_weight[voice, pitch]
            odds[note, place] = salience * timbre * _transition(tracker, voice, pitch) * tracker.placed[voice, pitch]
    _favour_top_notes(tracker, logits, count)
    assign(tracker.assignment, count, len(voices), _RESTING)
    for place in range(len(voices)):
        posterior, recent, playing = tracker.posterior[voices[place]], tracker.recent[voices[place]], 0.0
        zero(posterior)
        for note in range(count):
            share = tracker.assignment.shares[note, place]
            posterior[tracker.candidates[note]] += share if share > 1e-6 else 0
            playing += share
        for pitch in range(PITCHES):
            recent[pitch] += _MEMORY_RATE * (posterior[pitch] + 1e-9 - playing * recent[pitch])


@inner
def _pick_candidates(tracker: Tracker, logits: Floats) -> int:
    """List the highest peaks, from low pitch to high, and return how many there are."""
    unpicked, count = tracker.unpicked, 0
    copy(logits, unpicked)
    for rank in range(_MOST_NOTES):
        best = 2
        for pitch in range(2, PITCHES - 2):
            if unpicked[pitch] > unpicked[best]:
                best = pitch
        if unpicked[best] < _LOWEST_LOGIT:
            break
        for pitch in range(best - 2, best + 3):
            unpicked[pitch] = -np.inf
        for _ in range(2 if rank + 1 < tracker.voices[0] else 1):
            place = count
            while place > 0 and tracker.candidates[place - 1] > best:
                tracker.candidates[place] = tracker.candidates[place - 1]
                place -= 1
            tracker.candidates[place] = best
            count += 1
    return count


@inner
def _favour_top_notes(tracker: Tracker, logits: Floats, count: int) -> None:
    for place in range(tracker.voices[0]):
        voice, clear_above = members(tracker.voices)[place], 1.0
        for note in range(count - 1, -1, -1):
            pitch = tracker.candidates[note]
            tracker.assignment.odds[note, place] *= clear_above
            if note > 0 and tracker.candidates[note - 1] != pitch:
                rival = min(_chance(tracker.families[voice], logits, pitch), 1.0) * tracker.range[voice, pitch]
                clear_above *= 1 - tracker.on_top[voice] * rival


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
