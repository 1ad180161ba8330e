"""Every source that a strip can play without Python's help, and which one each strip should.

The rows are the factory's instruments, then two lessons for each strip, then the sources that the strips start with.
Nothing here depends on the sample rate, so a library outlives the streams that play from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS
from rtsep.engine.jit.compiler import inlined
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.pitch.texture import TEXTURES
from rtsep.engine.sources.factory import instrument
from rtsep.engine.sources.profile import (
    BASS_FAMILY,
    CHORDAL,
    LEAD,
    MELODIC,
    NONE,
    PERCUSSIVE,
    VOCAL_FAMILY,
    Profile,
    Profiles,
    is_line,
    make_profiles,
    note_name_in,
    note_source_in,
    source_of,
)
from rtsep.engine.sources.source import INSTRUMENTS, LESSON_TEMPLATES, Source

__all__ = ["CHORDAL", "LEAD", "MELODIC", "PERCUSSIVE"]

FIXED, TAUGHT = range(2)  # the pools
FIRST_LESSON = len(INSTRUMENTS)
ITS_OWN = -2  # in `chosen`
_BASS, _VOCALS, _MELODY = map(INSTRUMENTS.index, ("bass", "vocals", "melody"))


@dataclass(frozen=True)
class Library(State):
    profiles: Profiles
    templates: tuple[Floats, Floats]  # for each pool: (templates, τ, bands)
    notes: tuple[Floats, Floats]  # for each pool: (templates,)
    places: Floats  # (rows, bands, 3)
    named: Profiles  # (strips,): what each one's name says
    first_own: Ints  # (strips, textures): the row that it starts with, or NONE for a spare
    own: Ints  # the same, or its latest lesson
    chosen: Ints  # (strips,): ITS_OWN, NONE, or a factory instrument's row


def make_library(sources: Sequence[Source], spare_names: Sequence[str] = ()) -> Library:
    names = [*(source.name for source in sources), *spare_names]
    first_start = FIRST_LESSON + 2 * len(names)
    starts = list(
        dict.fromkeys((strip, source.in_texture(each)) for strip, source in enumerate(sources) for each in TEXTURES)
    )
    fixed = dict(enumerate(map(instrument, INSTRUMENTS))) | {first_start + n: each[1] for n, each in enumerate(starts)}
    profiles, named = make_profiles(first_start + len(starts)), make_profiles(len(names))
    places, first = aligned_zeros(len(profiles), BANDS, 3), 0
    for row, source in fixed.items():
        note_source_in(profiles[row], source)
        note_name_in(profiles[row], source.name)
        profiles[row]["first"], first = first, first + len(source.notes)
        places[row] = 0 if source.place is None else source.place
    for row, (strip, _) in enumerate(starts, first_start):
        profiles[row]["is_guess"] |= bool(sources[strip].stand_ins)
    for lesson, profile in enumerate(profiles[FIRST_LESSON:first_start]):
        profile["pool"], profile["first"], profile["count"] = TAUGHT, lesson * LESSON_TEMPLATES, LESSON_TEMPLATES
    own = np.full((len(names), len(TEXTURES)), NONE, np.int64)
    for strip, source in enumerate(sources):
        own[strip] = [first_start + starts.index((strip, source.in_texture(each))) for each in TEXTURES]
    for profile, name in zip(named, names, strict=True):
        note_name_in(profile, name)
    shape, taught = (len(FRAME_LAGS), BANDS), 2 * len(names) * LESSON_TEMPLATES
    templates = np.concatenate([source.templates for source in fixed.values()], out=aligned_zeros(first, *shape))
    templates.flags.writeable = False
    return Library(
        profiles=profiles,
        templates=(templates, aligned_zeros(taught, *shape)),
        notes=(np.concatenate([source.notes for source in fixed.values()], dtype=np.float32), aligned_zeros(taught)),
        places=places,
        named=named,
        first_own=own,
        own=own.copy(),
        chosen=np.full(len(names), ITS_OWN, np.int64),
    )


def stored_source(library: Library, row: int, name: str) -> Source:
    profile = library.profiles[row]
    span = slice(profile["first"], profile["first"] + profile["count"])
    templates, notes = library.templates[profile["pool"]][span], library.notes[profile["pool"]][span]
    return source_of(profile, name, templates, notes, library.places[row])


@inlined
def wanted_row(library: Library, strip: int, texture: int) -> int:
    """What a strip should play in this texture of music, or NONE."""
    return int(library.own[strip, texture] if library.chosen[strip] == ITS_OWN else library.chosen[strip])


@inlined
def is_named_rightly(profiles: Profiles, profile: Profile) -> bool:
    """A strip called "bass" may have been taught a flute."""
    named, middle = profiles[profile.label], (profile.low + profile.high) / 2
    return bool(profile.label != NONE and (not profile.learned or named.low - 6 <= middle <= named.high + 6))


@inlined
def lender_of(profiles: Profiles, profile: Profile) -> int:
    """The factory instrument that is most like a learned line, and lends it templates. Other sources have NONE."""
    if not (profile.learned and is_line(profile)):
        return NONE
    if is_named_rightly(profiles, profile) and is_line(profiles[profile.label]):
        return int(profile.label)
    return _BASS if profile.family == BASS_FAMILY else _VOCALS if profile.family == VOCAL_FAMILY else _MELODY
