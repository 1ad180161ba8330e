"""Where a source plays, and which notes its soundcheck covered."""

from typing import Any

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import LOWEST_NOTE, PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import fill
from rtsep.engine.sources.library import Library
from rtsep.engine.sources.profile import NONE, PERCUSSIVE, Profile, Profiles, lender_of

# These were chosen on the benchmark, and checked on the validation pieces.
_DECAY, _FLOOR = 0.3, 1e-4  # a semitone outside the usual range; anywhere
_UNHEARD_ODDS = 0.9  # of a note that the instrument often plays, but did not in the soundcheck
_COVERED, _UNCOVERED = 1.0, 3.0  # semitones from the nearest learned note


def within(low: float, high: float, notes: Any) -> Any:
    """1 for the MIDI notes from low to high, and less for the others."""
    return np.exp(-_DECAY * (np.maximum(low - notes, 0.0) + np.maximum(notes - high, 0.0))) + _FLOOR


_within = inlined(within)


@inlined
def note_at(pitch: int) -> float:
    return LOWEST_NOTE + pitch / PER_SEMITONE


@inlined
def pitch_of(note: float) -> int:
    return min(max(int((note - LOWEST_NOTE) * PER_SEMITONE + 0.5), 2), PITCHES - 3)


@inner
def playable_range(profiles: Profiles, profile: Profile) -> tuple[float, float]:
    """MIDI notes. A learned line may go wherever its instrument does, whatever the soundcheck happened to hold."""
    lender = lender_of(profiles, profile)
    if lender == NONE:
        return profile.low, profile.high
    return min(profile.low, profiles[lender].low), max(profile.high, profiles[lender].high)


@inner
def find_ranges(library: Library, profile: Profile, usual: Floats, coverage: Floats) -> None:
    """For each pitch: 1 in `usual` if the source often plays it, and 1 in `coverage` if it has learned it."""
    low, high = playable_range(library.profiles, profile)
    for pitch in range(PITCHES):
        note = note_at(pitch)
        usual[pitch] = max(_within(profile.low, profile.high, note), _UNHEARD_ODDS * _within(low, high, note), _FLOOR)
    fill(coverage, profile.learned and profile.kind == PERCUSSIVE)
    if profile.learned:
        for note in library.notes[profile.pool][profile.first : profile.first + profile.count]:
            for pitch in range(PITCHES):
                nearness = (_UNCOVERED - abs(note_at(pitch) - note)) / (_UNCOVERED - _COVERED)
                coverage[pitch] = max(coverage[pitch], min(nearness, 1.0))
