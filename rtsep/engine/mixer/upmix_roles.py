"""The part that each source plays in an upmix, which follows from what it is and from who else is playing."""

from numba import intp

from rtsep.arrays import Doubles, Ints
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.pitch.texture import BEAT, CHORDS, LINES, SUNG
from rtsep.engine.sources import profile as kinds
from rtsep.engine.sources.library import Library, wanted_row
from rtsep.engine.sources.profile import (
    BASS_FAMILY,
    IS_BACKING,
    IS_REST,
    KEEPS_STILL,
    VOCAL_FAMILY,
    Profile,
    Profiles,
    is_named_rightly,
)

# STILL is noise, or what may hold the lead. A SEATED_BASS sits in the row of lines, but for its lowest octave. A LONE
# line has no row to sit in: it becomes the lead, or accompanies one.
LEAD, BASS, CHORDAL, LINE, KIT, STILL, SEATED_BASS, LONE = ROLES = range(8)

# What a source that is only a guess, such as `high` or one of a blind split, is taken for in each scene. The columns
# are the role that its templates suggest.
# fmt: off
_TAKEN_FOR = (
    # LEAD  BASS   CHORDAL  LINE   KIT    STILL
    (LINE,  LINE,  LINE,    LINE,  STILL, STILL),  # LINES
    (LEAD,  BASS,  CHORDAL, LONE,  STILL, STILL),  # CHORDS
    (LEAD,  BASS,  CHORDAL, LONE,  KIT,   STILL),  # BEAT
    (STILL, STILL, STILL,   STILL, STILL, STILL),  # SOLO
    (LEAD,  BASS,  CHORDAL, LONE,  STILL, STILL),  # SUNG
)
# fmt: on
_BASS_BELOW = 54  # the MIDI note


@inner
def find_roles(library: Library, sources: Ints, scene: int, roles: Ints, registers: Doubles, counts: Ints) -> None:
    """Fill in each source's role, and the middle of its range. `counts` is scratch."""
    texture, guesses = scene if scene <= BEAT else LINES, 0
    zero(counts)
    for source in sources:
        profile = library.profiles[wanted_row(library, source, texture)]
        roles[source], guesses = _suggested_role(library.profiles, profile), guesses + profile.is_guess
        counts[roles[source]] += 1
        # Of two with one range, the first is the higher, as the tracker takes it to be.
        registers[source] = (profile.low + profile.high) / 2 - 1e-3 * source
    if guesses:
        _guess(sources, scene, roles, registers, counts)
    else:
        _keep_apart(sources, roles, counts)
    if counts[LINE] == 1 and not counts[SEATED_BASS]:
        _recast(sources, roles, counts, intp(LINE), intp(LONE))
    _recast(sources, roles, counts, intp(LONE), CHORDAL if counts[LEAD] else LEAD)
    for source in sources:  # `rest`, or all but the drums of a blind split into two, may hold a singer
        is_mixed = (
            library.profiles[wanted_row(library, source, texture)].hints & IS_REST or guesses == len(sources) == 2
        )
        if is_mixed and roles[source] == CHORDAL and not counts[LEAD] and scene > CHORDS:
            roles[source] = STILL


@inner
def _suggested_role(profiles: Profiles, profile: Profile) -> int:
    named = profiles[profile.label] if is_named_rightly(profiles, profile) else profile
    if profile.hints & KEEPS_STILL:
        return STILL
    if profile.kind == kinds.PERCUSSIVE:
        return KIT
    if profile.kind == kinds.CHORDAL or profile.hints & IS_BACKING:
        return CHORDAL
    if profile.kind == kinds.LEAD or named.family == VOCAL_FAMILY:
        return LEAD
    return BASS if named.family == BASS_FAMILY or named.high < _BASS_BELOW else LINE


@inner
def _guess(sources: Ints, scene: int, roles: Ints, registers: Doubles, counts: Ints) -> None:
    highest, lowest, has_lead = -1, 0.0, counts[LEAD] > 0
    for source in sources:
        if roles[source] <= LINE and (highest < 0 or registers[source] > registers[highest]):
            highest = source
        if roles[source] <= LINE and roles[source] != BASS and (lowest == 0 or registers[source] < lowest):
            lowest = registers[source]
    zero(counts)
    for source in sources:
        is_singer = scene == SUNG and source == highest and not has_lead
        roles[source] = LEAD if is_singer else _TAKEN_FOR[scene][roles[source]]
        counts[roles[source]] += 1
        if scene == LINES:  # a bass is only the lowest player's lowest notes, and shares that player's seat
            registers[source] = max(registers[source], lowest)


@inner
def _keep_apart(sources: Ints, roles: Ints, counts: Ints) -> None:
    """Other roles for players who would all be in the centre, and so give mono."""
    if len(sources) - counts[STILL] < 2 or counts[KIT] or counts[CHORDAL] or counts[LINE] > 1:
        return
    if counts[LEAD] > 1 and not counts[LINE]:
        _recast(sources, roles, counts, intp(LEAD), intp(LINE))
    elif not counts[LEAD]:
        _recast(sources, roles, counts, intp(BASS), intp(SEATED_BASS))
    elif not counts[LINE]:  # a singer keeps the centre; with no line to spread around her, the bass's overtones do
        _recast(sources, roles, counts, intp(BASS), intp(CHORDAL))


@inner
def _recast(sources: Ints, roles: Ints, counts: Ints, old: int, new: int) -> None:
    for source in sources:
        if roles[source] == old:
            roles[source] = new
    counts[new], counts[old] = counts[new] + counts[old], 0
