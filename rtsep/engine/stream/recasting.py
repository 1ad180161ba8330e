"""Bringing a stream's strips into line with its library, once a step, without a gap in the sound."""

from numba import intp

from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import fill
from rtsep.engine.jit.roster import enrol, members
from rtsep.engine.mixer.staging import stage
from rtsep.engine.networks.refiner.network import forget_source
from rtsep.engine.nmf.dictionary import atoms_of, templates_in
from rtsep.engine.nmf.online_adaptation import drop_statistics
from rtsep.engine.sources.library import wanted_row
from rtsep.engine.sources.profile import NONE
from rtsep.engine.stream.cast import CURSOR, ROW, WHOLE, claim_slot, find_slot, load_source
from rtsep.engine.stream.expectations import set_expectations
from rtsep.engine.stream.masking import suit_masking
from rtsep.engine.stream.places import start_place
from rtsep.engine.stream.rivals import find_rivals
from rtsep.engine.stream.singers import find_singers
from rtsep.engine.stream.state import Stream

ALL_AT_ONCE = 1 << 30  # a budget
ATOMS_A_SECOND = 6000  # so the largest source takes 0.3 s to build
_LINGER_SECONDS = 0.25  # longer than a frame stays in the synthesis and the mixer


@inner
def recast(stream: Stream, budget: int) -> None:
    """Build about `budget` atoms at most, and switch every strip whose next source is whole."""
    cast, library, factorizer, changed = stream.cast, stream.library, stream.factorizer, intp(0)
    for slot in range(cast.first_guest if budget == ALL_AT_ONCE else 0):
        load_source(cast, library, factorizer, slot, budget)
    for strip in range(len(cast.playing)):
        row = wanted_row(library, strip, stream.texture.kind[0])
        slot = NONE if row == NONE else find_slot(cast, library, strip, row)
        if row != NONE:
            if slot == NONE and budget > 0:
                slot = claim_slot(cast, library, factorizer.dictionary, strip, row)
            if slot != NONE and cast.slots[slot, CURSOR] != WHOLE:
                budget = load_source(cast, library, factorizer, slot, budget)
            if slot == NONE or cast.slots[slot, CURSOR] != WHOLE:
                continue
        if slot != (NONE if cast.playing[strip] == NONE else factorizer.dictionary.slot_of[strip]):
            _switch(stream, strip, slot)
            changed |= 1 << strip
    if changed:
        _rearrange(stream, changed)
    _share_out(stream, budget > ALL_AT_ONCE // 2)


@inner
def _switch(stream: Stream, strip: int, slot: int) -> None:
    cast, profiles, factorizer = stream.cast, stream.library.profiles, stream.factorizer
    old, new, dictionary = cast.playing[strip], NONE if slot == NONE else cast.slots[slot, ROW], factorizer.dictionary
    if old != NONE:
        drop_statistics(factorizer.adaptation, dictionary, strip)
        for template in templates_in(dictionary, dictionary.slot_of[strip]):
            for atom in atoms_of(dictionary, template):
                factorizer.solver.H[atom] = 0
    cast.playing[strip] = new
    if new != NONE:
        dictionary.slot_of[strip] = slot
        if old == NONE or not (profiles[old].is_guess and profiles[new].is_guess):  # or it is the same player
            forget_source(stream.refiner, strip)
            start_place(stream.space.places, strip, stream.library.places[new], profiles[new].has_place)


@inner
def _rearrange(stream: Stream, changed: int) -> None:
    cast, library = stream.cast, stream.library
    cast.roster[0] = 0
    for strip in range(len(cast.playing)):
        enrol(cast.roster, strip, cast.playing[strip] != NONE)
    stream.factorizer.solver.active_count[0] = 0
    set_expectations(cast, library, stream.factorizer, changed)
    suit_masking(stream.masking, library.profiles, cast)
    find_singers(stream.singers, library.profiles, cast, stream.factorizer.prior)
    find_rivals(stream.rivals, library.profiles, cast)
    stage(stream.staging, library, cast.roster)


@inner
def _share_out(stream: Stream, is_starting: bool) -> None:
    """Say which strips the next masks are for, and which are still to be heard."""
    cast, masking, lingering = stream.cast, stream.masking, stream.lingering
    sounding, sides = stream.rtisi.roster, stream.sides.synthesis.roster
    masking.roster[0] = sounding[0] = sides[0] = 0
    for strip in range(len(cast.playing)):
        has_share = cast.playing[strip] != NONE if cast.alone[0] == NONE else strip == cast.alone[0]
        enrol(masking.roster, strip, has_share)
        lingering[strip] = _LINGER_SECONDS if has_share else max(lingering[strip] - stream.step_seconds, 0.0)
        if is_starting:  # audio leaves before the first masks are made
            lingering[strip] *= has_share
            fill(masking.by_bin[strip], has_share / max(cast.roster[0] if cast.alone[0] == NONE else 1, 1))
            fill(masking.gains[strip], masking.by_bin[strip, 0])
        enrol(sounding, strip, lingering[strip] > 0)
    for first in range(0, len(sides) - 1, len(cast.playing)):
        for strip in members(sounding):
            enrol(sides, first + strip, True)
