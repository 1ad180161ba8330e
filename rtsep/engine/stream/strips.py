"""The strips as a stream has loaded them, which follows the library. Each source is in a slot of the dictionary.

Each source that a strip starts with has a slot for good. Any other is built, a few templates at a time, in a guest slot
that is not playing. There is one more of those than there are strips, so the old source plays until the new is whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import fill
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.roster import Roster
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.nmf.dictionary import END, FIRST, MAX_SHIFT, Dictionary, add_template, atoms_of
from rtsep.engine.nmf.online import place_atom
from rtsep.engine.sources.library import FIRST_LESSON, Library
from rtsep.engine.sources.profile import LEAD, NONE, Profile, lender_of
from rtsep.engine.sources.ranges import find_ranges, pitch_of, playable_range
from rtsep.engine.sources.source import LESSON_MAX_SHIFT, LESSON_TEMPLATES
from rtsep.engine.stream.factorizer import Factorizer

WHOLE = -1  # a cursor
_BEYOND = 10  # semitones: how far outside its range a player may go
_BORROWED_ANCHOR_WEIGHT = 0.2  # looser than the factory's own, since these are to become the player's


class Slot(Record):
    strip: int
    row: int  # of the library
    revision: int  # of that row
    cursor: int  # how many templates it has been offered, or WHOLE


class Strips(NamedTuple):
    roster: Roster  # the strips that play a source
    playing: Ints  # (strips,): each one's row of the library, or NONE
    chosen: Ints  # (strips,): the same, but for one that has taught itself: the row that it did so from
    self_taught: Ints  # (strips,): whether what it has taught itself is to be played
    alone: Ints  # (1,): a strip that is being taught, and gets the whole input; or NONE
    first_guest: int
    slots: Sequence[Slot]
    usual: Floats  # (slots, pitches): see `find_ranges`
    coverage: Floats
    notes: Floats  # (templates,): of the dictionary's


def plan_slots(library: Library) -> tuple[Sequence[Slot], list[int], list[int]]:
    """What each slot starts with, and the most templates and atoms that it may be given."""
    profiles = library.profiles
    starts = dict.fromkeys((strip, row) for strip, rows in enumerate(library.start_rows) for row in rows if row != NONE)
    factory = [_size(library, profile) for profile in profiles[:FIRST_LESSON]]
    lent = np.max([size for size, each in zip(factory, profiles, strict=False) if each["kind"] <= LEAD], axis=0)
    guest = np.max([*factory, lent + np.array([1, 2 * LESSON_MAX_SHIFT + 1]) * LESSON_TEMPLATES], axis=0)
    borrows = (profiles["learned"] > 0) & (profiles["kind"] <= LEAD)
    sizes = [_size(library, profiles[row]) + lent * borrows[row] for _, row in starts]
    guests = len(library.start_rows) + 1
    strips, rows = np.transpose([*starts, *[(NONE, NONE)] * guests])
    templates, atoms = np.transpose([*sizes, *[guest] * guests]).tolist()
    return Slot.rows(len(rows), strip=strips, row=rows), templates, atoms


def _size(library: Library, profile: Profile) -> Ints:
    notes = library.notes[profile["pool"]][profile["first"] :][: profile["count"]]
    return np.array([len(notes), len(notes) + 2 * profile["max_shift"] * np.count_nonzero(notes)])


def make_strips(slots: Sequence[Slot], dictionary: Dictionary) -> Strips:
    """No strip plays until `swap_sources` has run."""
    strips = len(dictionary.slot_of)
    return Strips(
        roster=dictionary.roster,
        playing=np.full(strips, NONE, np.int64),
        chosen=np.full(strips, NONE, np.int64),
        self_taught=np.zeros(strips, np.int64),
        alone=np.full(1, NONE, np.int64),
        first_guest=len(slots) - strips - 1,
        slots=slots,
        usual=aligned_zeros(len(slots), PITCHES),
        coverage=aligned_zeros(len(slots), PITCHES),
        notes=aligned_zeros(len(dictionary.W)),
    )


@inner
def find_slot(strips: Strips, library: Library, strip: int, row: int) -> int:
    """The slot that holds this source for this strip, whole or in part, or NONE."""
    for slot in range(len(strips.slots)):
        held = strips.slots[slot]
        if held.strip == strip and held.row == row and held.revision == library.profiles[row].revision:
            return slot
    return NONE


@inner
def claim_slot(strips: Strips, library: Library, dictionary: Dictionary, strip: int, row: int) -> int:
    """Empty a guest slot for this source."""
    slot = strips.first_guest
    while _is_playing(strips, dictionary, slot):
        slot += 1
    held = strips.slots[slot]
    held.strip, held.row, held.revision = strip, row, library.profiles[row].revision
    empty_slot(strips, dictionary, slot)
    return slot


@inner
def empty_slot(strips: Strips, dictionary: Dictionary, slot: int) -> None:
    """Its source is built afresh, with no adaptation, when it is next wanted."""
    strips.slots[slot].cursor, dictionary.template_span[slot, END] = 0, dictionary.template_span[slot, FIRST]
    fill(dictionary.eq[slot], 1)


@inlined
def _is_playing(strips: Strips, dictionary: Dictionary, slot: int) -> bool:
    strip = strips.slots[slot].strip
    return bool(strip != NONE and strips.playing[strip] != NONE and dictionary.slot_of[strip] == slot)


@inner
def load_source(strips: Strips, library: Library, factorizer: Factorizer, slot: int, budget: int) -> int:
    """Go on filling a slot, with about `budget` atoms at most, and return what is left of that.

    A learned line's own templates are followed by its lender's, for the notes that its soundcheck did not have.
    """
    held, dictionary, adaptation = strips.slots[slot], factorizer.dictionary, factorizer.adaptation
    own = library.profiles[held.row]
    lender, (low, high) = lender_of(library.profiles, own), playable_range(library.profiles, own)
    while budget > 0 and held.cursor != WHOLE:
        is_own = held.cursor < own.count
        profile = library.profiles[held.row if is_own else lender]
        index = profile.first + held.cursor - (0 if is_own else own.count)
        note = library.notes[profile.pool][index]
        if is_own or low - _BEYOND <= note <= high + _BEYOND:
            max_shift = profile.max_shift if note > 0 else 0
            template = add_template(dictionary, slot, held.strip, library.templates[profile.pool][index], max_shift)
            adaptation.anchor_of[template, 0], adaptation.anchor_of[template, 1] = profile.pool, index
            adaptation.anchor_weight[template] = own.anchor_weight if is_own else _BORROWED_ANCHOR_WEIGHT
            adaptation.heard_seconds[template] = 0
            strips.notes[template], budget = note, budget - 2 * max_shift - 1
            for atom in atoms_of(dictionary, template):
                shifted = note + (dictionary.shift[atom] - MAX_SHIFT) / PER_SEMITONE
                place_atom(factorizer.solver, dictionary, atom, pitch_of(shifted) if note > 0 else PITCHES)
        held.cursor += 1
        if held.cursor == own.count + (library.profiles[lender].count if lender != NONE else 0):
            find_ranges(library, own, strips.usual[slot], strips.coverage[slot])
            held.cursor = WHOLE
    return budget
