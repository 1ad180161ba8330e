"""Where an engineer would put each source, before hearing how loud it is.

The lead, the bass and the kick stay in the centre. Chords and cymbals fill both sides. Players of single lines sit
in a row, from the highest on the left to the lowest on the right, as a string quartet does. Neighbours in pitch are
the ones that a separation confuses, so in that order a wrong note moves least. Players who would all be in the centre,
such as a bass and one line, are moved apart.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from rtsep.notes.texture import BEAT, CHORDS, LINES, SCENES, SOLO, SUNG
from rtsep.sources.factory import instrument_named, plain_name
from rtsep.sources.source import Source, is_blind

_WIDEST_PAIR, _WIDEST_ROW, _WIDEST_CHORDS = 0.65, 0.8, 0.45  # pans; the side then stays 3 dB under the mid
_STILL_NAMES = {"kick", "snare", "noise", "hiss", "crackle", "residual"}
_BACKING_WORDS = {"backing", "choir", "harmony", "harmonies"}


class Role(Enum):
    LEAD = auto()
    BASS = auto()
    STILL = auto()  # noise, or what may hold the lead
    KIT = auto()
    CHORDAL = auto()
    LINE = auto()

    SEATED_BASS = auto()  # it sits in the row of lines, but for its lowest octave
    LONE = auto()  # a line that has no row to sit in: it becomes the lead, or accompanies one


LEAD, BASS, STILL, KIT, CHORDAL, LINE, SEATED_BASS, LONE = Role

# What a source that is only a guess, such as `high` or one of a blind split, is taken for in each scene. The columns
# are the role that its templates suggest.
# fmt: off
_SUGGESTED = (LEAD,  BASS,  CHORDAL, LINE,  KIT,   STILL)
_TAKEN_FOR = {
    SOLO:    (STILL, STILL, STILL,   STILL, STILL, STILL),
    LINES:   (LINE,  LINE,  LINE,    LINE,  STILL, STILL),
    SUNG:    (LEAD,  BASS,  CHORDAL, LONE,  STILL, STILL),
    CHORDS:  (LEAD,  BASS,  CHORDAL, LONE,  STILL, STILL),
    BEAT:    (LEAD,  BASS,  CHORDAL, LONE,  KIT,   STILL),
}
# fmt: on


class Staging(NamedTuple):
    """Each is (scenes, sources)."""

    seats: Doubles  # pans
    spreads: Doubles  # 1 for a source that fills both sides
    guarded: Doubles  # 1 for one that must not be heard in the others' sides
    cymbals: Doubles  # 1 for one of which only the top may spread
    seated_basses: Doubles  # 1 for one whose lowest octave stays in the centre


def stage_sources(sources: Sequence[Source]) -> Staging:
    return Staging(*np.stack([_placed(*_roles_in(scene, sources)) for scene in SCENES], axis=1))


def stage_names(names: Sequence[str]) -> Staging:
    """For stems of which nothing else is known. Those that no instrument is named in sit in a row."""
    known = [instrument_named(name) for name in names]
    roles = [_role(name, source) for name, source in zip(names, known, strict=True)]
    roles = [LINE if role == CHORDAL else role for role in roles]  # only a stream can spread a source
    roles = _kept_apart(roles)
    return Staging(*np.stack([_placed(roles, range(len(names)))] * len(SCENES), axis=1))


def _role(name: str, source: Source | None) -> Role:
    words = set(plain_name(name).split("_"))
    if words & _STILL_NAMES:
        return STILL
    if source is None:
        return LINE
    if source.percussive:
        return KIT
    if not source.monophonic or words & _BACKING_WORDS:
        return CHORDAL
    named = instrument_named(name) or source
    if source.kind == "lead" or "vocal" in named.families[:1]:
        return LEAD
    return BASS if "bass" in named.families[:1] or named.high_note < 54 else LINE


def _roles_in(scene: int, sources: Sequence[Source]) -> tuple[list[Role], list[float]]:
    """Each source's role, and the middle of its range."""
    blind = is_blind(sources)
    sources = [source.in_texture(scene if scene <= BEAT else LINES) for source in sources]
    roles = [_role(source.name, source) for source in sources]
    # Of two with one range, the first is the higher, as the tracker takes it to be.
    registers = [(source.low_note + source.high_note) / 2 - 1e-3 * place for place, source in enumerate(sources)]
    if blind or any(source.name in ("low", "high") and not source.learned for source in sources):
        roles, registers = _guessed(scene, roles, registers)
    else:
        roles = _kept_apart(roles)
    if roles.count(LINE) == 1 and SEATED_BASS not in roles:
        roles = _recast(roles, LINE, LONE)
    roles = _recast(roles, LONE, CHORDAL if LEAD in roles else LEAD)
    if LEAD not in roles and scene in (BEAT, SOLO, SUNG):
        # `rest`, or all but the drums of a blind split into two, may then hold a singer.
        mixed = [source.name == "rest" or (blind and len(sources) == 2) for source in sources]
        roles = [STILL if holds and role == CHORDAL else role for holds, role in zip(mixed, roles, strict=True)]
    return roles, registers


def _guessed(scene: int, suggested: list[Role], registers: list[float]) -> tuple[list[Role], list[float]]:
    roles = [_TAKEN_FOR[scene][_SUGGESTED.index(role)] for role in suggested]
    pitched = [place for place, role in enumerate(suggested) if role not in (KIT, STILL)]
    if scene == SUNG and LEAD not in roles:  # the highest is the singer
        roles[max(pitched, key=registers.__getitem__)] = LEAD
    if scene == LINES:  # a bass is only the lowest player's lowest notes, and shares that player's seat
        lowest = min((registers[place] for place in pitched if suggested[place] != BASS), default=0)
        registers = [max(register, lowest) for register in registers]
    return roles, registers


def _kept_apart(roles: list[Role]) -> list[Role]:
    """Other roles for players who would all be in the centre, and so give mono."""
    players = [role for role in roles if role != STILL]
    if len(players) < 2 or KIT in players or CHORDAL in players or players.count(LINE) > 1:
        return roles
    if players.count(LEAD) > 1 and LINE not in players:
        return _recast(roles, LEAD, LINE)
    if LEAD not in players:
        return _recast(roles, BASS, SEATED_BASS)
    # A singer keeps the centre. A line then spreads around the voice, and failing that the bass's overtones do.
    return roles if LINE in players else _recast(roles, BASS, CHORDAL)


def _recast(roles: Sequence[Role], old: Role, new: Role) -> list[Role]:
    return [new if role == old else role for role in roles]


def _placed(roles: Sequence[Role], registers: Sequence[float]) -> Doubles:
    """The rows of a `Staging`, for one scene."""
    seats = np.zeros(len(roles))
    for row in ((LINE, SEATED_BASS), (CHORDAL,)):
        places = [place for place, role in enumerate(roles) if role in row]
        heights = sorted({registers[place] for place in places})
        if len(heights) > 1:
            widest = _WIDEST_CHORDS if CHORDAL in row else _WIDEST_PAIR if len(heights) == 2 else _WIDEST_ROW
            seats[places] = np.linspace(widest, -widest, len(heights))[
                [heights.index(registers[each]) for each in places]
            ]
    groups = ((KIT, CHORDAL), (LEAD, BASS), (KIT,), (SEATED_BASS,))
    return np.array([seats, *([role in group for role in roles] for group in groups)], float)
