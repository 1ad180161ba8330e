"""Where an engineer would put each source, before hearing how loud it is.

The lead, the bass and the kick stay in the centre. Chords and cymbals fill both sides. Players of single lines sit
in a row, from the highest on the left to the lowest on the right, as a string quartet does. Neighbours in pitch are
the ones that a separation confuses, so in that order a wrong note moves least. Players who would all be in the centre,
such as a bass and one line, are moved apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Ints
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, full_roster, members
from rtsep.engine.mixer.upmix_roles import BASS, CHORDAL, KIT, LINE, ROLES, SEATED_BASS, find_roles
from rtsep.engine.pitch.texture import SCENES
from rtsep.engine.sources.factory import instrument, instrument_named
from rtsep.engine.sources.library import Library, make_library
from rtsep.engine.sources.profile import KEEPS_STILL
from rtsep.engine.sources.source import Source

SEAT_ROW, SPREAD_ROW = range(2)  # the weights of the two side signals
_WIDEST_PAIR, _WIDEST_ROW, _WIDEST_CHORDS = 0.65, 0.8, 0.45  # pans; the side then stays 3 dB under the mid


class Staging(NamedTuple):
    weights: Doubles  # (scenes, 2, sources): a pan, and 1 for a source that fills both sides
    roles: Ints  # (scenes, sources)
    registers: Doubles  # (sources,), scratch
    counts: Ints  # (roles,), scratch

    @property
    def seats(self) -> Doubles:
        return self.weights[:, SEAT_ROW]

    @property
    def spreads(self) -> Doubles:
        return self.weights[:, SPREAD_ROW]


def make_staging(sources: int) -> Staging:
    roles, counts = np.zeros((len(SCENES), sources), np.int64), np.zeros(len(ROLES), np.int64)
    return Staging(np.zeros((len(SCENES), 2, sources)), roles, np.zeros(sources), counts)


def stage_sources(sources: Sequence[Source]) -> Staging:
    stage(staging := make_staging(len(sources)), make_library(sources), full_roster(len(sources)))
    return staging


def stage_names(names: Sequence[str]) -> Staging:
    """For stems of which nothing else is known. They have no side signals to spread, so chords sit in the row too."""
    staging, library = make_staging(len(names)), make_library([_line_or_kit(name) for name in names])
    for place, row in enumerate(library.start_rows[:, 0]):
        profile = library.profiles[row]
        profile["hints"] &= KEEPS_STILL
        profile["low"], profile["is_guess"] = 2 * place - profile["high"], False  # so that they sit in their order
    stage(staging, library, full_roster(len(names)))
    return staging


def _line_or_kit(name: str) -> Source:
    like = named if (named := instrument_named(name)) and named.kind != "chordal" else instrument("melody")
    return replace(like, name=name, templates=like.templates[:1], notes=like.notes[:1])


@kernel
def stage(staging: Staging, library: Library, roster: Roster) -> None:
    zero(staging.weights)
    for scene in range(len(staging.roles)):
        roles, sources = staging.roles[scene], members(roster)
        find_roles(library, sources, scene, roles, staging.registers, staging.counts)
        for source in sources:
            staging.weights[scene, SEAT_ROW, source] = _seat(sources, roles, staging.registers, source)
            staging.weights[scene, SPREAD_ROW, source] = roles[source] == KIT or roles[source] == CHORDAL


@inlined
def is_guarded(role: int) -> bool:
    """Whether it must not be heard in the others' sides."""
    return role <= BASS


@inner
def _seat(sources: Ints, roles: Ints, registers: Doubles, source: int) -> float:
    """Players with the same register share a seat."""
    row, seats, lower = _row(roles[source]), 0, 0
    for other in sources:
        is_new = _row(roles[other]) == row
        for earlier in sources:
            is_new &= not (earlier < other and _row(roles[earlier]) == row and registers[earlier] == registers[other])
        seats, lower = seats + is_new, lower + (is_new and registers[other] < registers[source])
    if seats < 2 or (row != LINE and row != CHORDAL):
        return 0.0
    widest = _WIDEST_CHORDS if row == CHORDAL else _WIDEST_PAIR if seats == 2 else _WIDEST_ROW
    return widest * (seats - 1 - 2 * lower) / (seats - 1)


@inlined
def _row(role: int) -> int:
    return LINE if role == SEATED_BASS else role
