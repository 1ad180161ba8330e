"""Every source that a strip can play without Python's help, and which one each strip should.

The rows are the factory's instruments; for each strip, two lessons and what it has taught itself; and then the sources
that the strips start with.
Nothing here depends on the sample rate, so a library outlives the streams that play from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.pitch.texture import TEXTURES
from rtsep.engine.sources.factory import instrument
from rtsep.engine.sources.profile import NONE, Profiles, make_profiles, note_name_in, note_source_in, source_of
from rtsep.engine.sources.source import INSTRUMENTS, LESSON_TEMPLATES, Source

FIXED, TAUGHT = range(2)  # the pools
FIRST_LESSON = len(INSTRUMENTS)
_ROWS_A_STRIP = 3
ITS_OWN = -2  # in `chosen`


class StripSource(Record):
    """What one strip plays. Only `select`, `commit` and `undo` write it, and a stream follows it."""

    chosen: int  # ITS_OWN, NONE for off, or a factory instrument's row
    lesson: int  # a row, or NONE until it is taught
    taught_as: int  # what was chosen when it was taught
    other_lesson: int  # what an undo would bring back
    other_taught_as: int
    can_undo: bool
    is_undone: bool


@dataclass(frozen=True)
class Library(State):
    profiles: Profiles
    templates: tuple[Floats, Floats]  # for each pool: (templates, τ, bands)
    notes: tuple[Floats, Floats]  # for each pool: (templates,)
    covariances: Floats  # (rows, bands, 3)
    named: Profiles  # (strips,): what each one's name says
    start_rows: Ints  # (strips, textures): the row that it starts with, or NONE for a spare
    strip_sources: Sequence[StripSource]
    revision: Ints  # (1,): grows whenever a strip's lesson changes


def make_library(sources: Sequence[Source], spare_names: Sequence[str] = ()) -> Library:
    names = [*(source.name for source in sources), *spare_names]
    first_start = FIRST_LESSON + _ROWS_A_STRIP * len(names)
    starts = list(
        dict.fromkeys((strip, source.in_texture(each)) for strip, source in enumerate(sources) for each in TEXTURES)
    )
    fixed = dict(enumerate(map(instrument, INSTRUMENTS))) | {first_start + n: each[1] for n, each in enumerate(starts)}
    profiles, named = make_profiles(first_start + len(starts)), make_profiles(len(names))
    covariances, first = aligned_zeros(len(profiles), BANDS, 3), 0
    for row, source in fixed.items():
        note_source_in(profiles[row], source)
        note_name_in(profiles[row], source.name)
        profiles[row]["first"], first = first, first + len(source.notes)
        covariances[row] = 0 if source.spatial_covariance is None else source.spatial_covariance
    for row, (strip, _) in enumerate(starts, first_start):
        profiles[row]["is_guess"] |= bool(sources[strip].stand_ins)
    for lesson, profile in enumerate(profiles[FIRST_LESSON:first_start]):
        profile["pool"], profile["first"], profile["count"] = TAUGHT, lesson * LESSON_TEMPLATES, LESSON_TEMPLATES
    own = np.full((len(names), len(TEXTURES)), NONE, np.int64)
    for strip, source in enumerate(sources):
        own[strip] = [first_start + starts.index((strip, source.in_texture(each))) for each in TEXTURES]
    for profile, name in zip(named, names, strict=True):
        note_name_in(profile, name)
    shape, taught = (len(FRAME_LAGS), BANDS), _ROWS_A_STRIP * len(names) * LESSON_TEMPLATES
    templates = np.concatenate([source.templates for source in fixed.values()], out=aligned_zeros(first, *shape))
    templates.flags.writeable = False
    return Library(
        profiles=profiles,
        templates=(templates, aligned_zeros(taught, *shape)),
        notes=(np.concatenate([source.notes for source in fixed.values()], dtype=np.float32), aligned_zeros(taught)),
        covariances=covariances,
        named=named,
        start_rows=own,
        strip_sources=StripSource.rows(len(names), chosen=ITS_OWN, lesson=NONE, taught_as=ITS_OWN),
        revision=np.zeros(1, np.int64),
    )


def stored_source(library: Library, row: int, name: str) -> Source:
    profile = library.profiles[row]
    span = slice(profile["first"], profile["first"] + profile["count"])
    templates, notes = library.templates[profile["pool"]][span], library.notes[profile["pool"]][span]
    return source_of(profile, name, templates, notes, library.covariances[row])


@inlined
def own_row(library: Library, strip: int, texture: int) -> int:
    """A strip's lesson, or else what it starts with in this texture of music. An untaught spare has NONE."""
    lesson = library.strip_sources[strip].lesson
    return int(lesson if lesson != NONE else library.start_rows[strip, texture])


@inlined
def wanted_row(library: Library, strip: int, texture: int) -> int:
    """What a strip should play in this texture of music, or NONE."""
    chosen = library.strip_sources[strip].chosen
    return own_row(library, strip, texture) if chosen == ITS_OWN else chosen


@inlined
def free_row(library: Library, strip: int) -> int:
    """Of a strip's two rows for lessons, the one that is not its lesson."""
    row = FIRST_LESSON + _ROWS_A_STRIP * strip
    return int(row + (library.strip_sources[strip].lesson == row))


@inlined
def self_taught_row(strip: int) -> int:
    return FIRST_LESSON + _ROWS_A_STRIP * strip + 2


@inner
def store_templates(
    library: Library, row: int, profile: Profiles, W: Floats, notes: Floats, covariance: Floats
) -> None:
    """Fill one of a strip's rows. `profile` is an array of one; any shapes will do."""
    first, revision = (row - FIRST_LESSON) * LESSON_TEMPLATES, library.profiles[row].revision + 1
    copy(profile, library.profiles[row : row + 1])
    stored = library.profiles[row]
    stored.pool, stored.first, stored.count, stored.revision = TAUGHT, first, LESSON_TEMPLATES, revision
    copy(W, library.templates[TAUGHT][first : first + LESSON_TEMPLATES])
    copy(notes, library.notes[TAUGHT][first : first + LESSON_TEMPLATES])
    copy(covariance, library.covariances[row])


@kernel
def select(library: Library, strip: int, chosen: int, leaves_lesson: bool) -> None:
    """With `leaves_lesson`, the instrument that the strip was taught as no longer stands for its lesson."""
    source = library.strip_sources[strip]
    source.chosen = chosen
    if leaves_lesson:
        source.taught_as = ITS_OWN
        library.revision[0] += 1


@inner
def commit(library: Library, strip: int, lesson: int, taught_as: int, can_undo: bool) -> None:
    """Make a row from `store_templates` the strip's lesson. NONE leaves the strip untaught."""
    source = library.strip_sources[strip]
    source.other_lesson, source.other_taught_as = source.lesson, source.taught_as
    source.lesson, source.taught_as, source.can_undo, source.is_undone = lesson, taught_as, can_undo, False
    library.revision[0] += 1


@inner
def undo(library: Library, strip: int) -> bool:
    """Take back the last commit, or the last undo. Returns whether `chosen` moves too, since the take had moved it."""
    source = library.strip_sources[strip]
    taught_as = source.taught_as
    moves = taught_as != source.other_taught_as and (source.is_undone or taught_as != ITS_OWN)
    if moves:
        source.chosen, source.taught_as = ITS_OWN if source.is_undone else taught_as, source.other_taught_as
    source.lesson, source.other_lesson = source.other_lesson, source.lesson
    source.other_taught_as, source.is_undone = taught_as, not source.is_undone
    library.revision[0] += 1
    return moves
