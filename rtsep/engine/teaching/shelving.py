"""Putting a lesson in the library, and taking it back. Each strip has two rows, so the last take can be undone."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import copy, fill
from rtsep.engine.sources.library import FIRST_LESSON, TAUGHT, Library
from rtsep.engine.sources.profile import NONE, Profiles
from rtsep.engine.sources.source import LESSON_TEMPLATES


class History(NamedTuple):
    """What each strip was before its last take, or, once that is undone, after it."""

    next_undo: Ints  # (strips,): the state that an undo would report, UNDONE or REDONE, or IDLE if there is none
    own: Ints  # (strips, textures): as in the library
    taught_as: Ints  # (strips,)


def make_history(library: Library) -> History:
    return History(np.zeros(len(library.own), np.int64), library.own.copy(), np.full(len(library.own), NONE, np.int64))


@inlined
def is_lesson(library: Library, row: int) -> bool:
    return bool(row != NONE and library.profiles[row].pool == TAUGHT)


@inner
def shelve(library: Library, strip: int, profile: Profiles, templates: Floats, notes: Floats, place: Floats) -> None:
    """Make this the strip's own source. `profile` is an array of one, and the other arrays may have any shape."""
    row = FIRST_LESSON + 2 * strip
    row += library.own[strip, 0] == row
    first, edition = (row - FIRST_LESSON) * LESSON_TEMPLATES, library.profiles[row].edition + 1
    copy(profile, library.profiles[row : row + 1])
    stored = library.profiles[row]
    stored.pool, stored.first, stored.count, stored.edition = TAUGHT, first, LESSON_TEMPLATES, edition
    copy(templates, library.templates[TAUGHT][first : first + LESSON_TEMPLATES])
    copy(notes, library.notes[TAUGHT][first : first + LESSON_TEMPLATES])
    copy(place, library.places[row])
    fill(library.own[strip], row)
