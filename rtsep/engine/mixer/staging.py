"""Where an engineer would put each source, before hearing how loud it is.

The lead, the bass and the kick stay in the centre. Chords and cymbals fill both sides. Players of single lines sit
in a row, from the highest on the left to the lowest on the right, as a string quartet does. Neighbours in pitch are
the ones that a separation confuses, the lower ones most. So they sit ever closer, and a wrong note moves little.
Players who would all be in the centre, such as a bass and one line, are moved apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Ints
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, full_roster, members
from rtsep.engine.mixer.upmix_roles import BASS, CHORDAL, KIT, LEAD, LINE, ROLES, SEATED_BASS, STILL, find_roles
from rtsep.engine.pitch.texture import SCENES
from rtsep.engine.sources.factory import instrument, instrument_named
from rtsep.engine.sources.library import Library, make_library
from rtsep.engine.sources.profile import KEEPS_STILL
from rtsep.engine.sources.source import Source

SEAT_ROW, SPREAD_ROW, DEPTH_ROW, CENTRE_ROW = ROWS = range(4)
_WIDEST_PAIR, _WIDEST_ROW, _WIDEST_CHORDS = 0.65, 0.55, 0.45  # pans; the side then stays 3 dB under the mid
_LEADS_DEPTH = 0.3  # against the others': what seems to be its room is partly the lead itself


class Staging(NamedTuple):
    weights: Doubles  # (scenes, rows, sources): a pan, and how far it goes to both sides, the rear and the centre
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
    return Staging(np.zeros((len(SCENES), len(ROWS), sources)), roles, np.zeros(sources), counts)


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
            weights, role = staging.weights[scene], roles[source]
            weights[SEAT_ROW, source] = _seat(sources, roles, staging.registers, source)
            weights[SPREAD_ROW, source] = (role == KIT) | (role == CHORDAL)
            weights[CENTRE_ROW, source] = (role == LEAD) | (role == STILL)
            weights[DEPTH_ROW, source] = _LEADS_DEPTH if weights[CENTRE_ROW, source] else 1.0 * (role != BASS)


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
    height = lower / (seats - 1)
    if row == CHORDAL:
        return _WIDEST_CHORDS * (1 - 2 * height)
    return (_WIDEST_PAIR if seats == 2 else _WIDEST_ROW) * (1 - 2 * height * height)


@inlined
def _row(role: int) -> int:
    return LINE if role == SEATED_BASS else role
