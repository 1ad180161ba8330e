"""Bringing a stream's strips into line with its library, once a step, without a gap in the sound."""

from numba import intp

from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import fill
from rtsep.engine.jit.roster import enrol, members
from rtsep.engine.mixer.staging import stage
from rtsep.engine.networks.refiner.network import forget_source
from rtsep.engine.nmf.dictionary import atoms_of, templates_in
from rtsep.engine.nmf.online_adaptation import drop_statistics
from rtsep.engine.sources.library import self_taught_row, wanted_row
from rtsep.engine.sources.profile import NONE, is_middle
from rtsep.engine.stream.masking import suit_masking
from rtsep.engine.stream.priors import set_priors
from rtsep.engine.stream.similar_sources import find_similar_sources
from rtsep.engine.stream.singers import find_singers
from rtsep.engine.stream.spatial_covariances import start_covariance
from rtsep.engine.stream.state import Stream
from rtsep.engine.stream.strips import WHOLE, claim_slot, empty_slot, find_slot, load_source

ALL_AT_ONCE = 1 << 30  # a budget
ATOMS_A_SECOND = 6000  # so the largest source takes 0.3 s to build
_LINGER_SECONDS = 0.25  # longer than a frame stays in the synthesis and the mixer


@kernel
def swap_sources(stream: Stream, budget: int) -> None:
    """Build about `budget` atoms at most, and switch every strip whose next source is whole."""
    strips, library, factorizer, changed = stream.strips, stream.library, stream.factorizer, intp(0)
    for slot in range(strips.first_guest if budget == ALL_AT_ONCE else 0):
        load_source(strips, library, factorizer, slot, budget)
    middles = 0
    for strip in range(len(strips.playing)):
        row = wanted_row(library, strip, stream.texture.kind[0])
        if strip > 1 and row != NONE and is_middle(library.profiles[row]):  # it rests unless there is a line for it
            middles += 1
            row = row if middles <= stream.texture.inner_lines[0] else NONE
        strips.self_taught[strip] &= library.profiles[self_taught_row(strip)].taught_from == row
        row = self_taught_row(strip) if strips.self_taught[strip] else row
        slot = NONE if row == NONE else find_slot(strips, library, strip, row)
        if row != NONE:
            if slot == NONE and budget > 0:
                slot = claim_slot(strips, library, factorizer.dictionary, strip, row)
            if slot != NONE and strips.slots[slot].cursor != WHOLE:
                budget = load_source(strips, library, factorizer, slot, budget)
            if slot == NONE or strips.slots[slot].cursor != WHOLE:
                continue
        if slot != (NONE if strips.playing[strip] == NONE else factorizer.dictionary.slot_of[strip]):
            _switch(stream, strip, slot)
            changed |= 1 << strip
    if changed:
        _rearrange(stream, changed)
    _share_out(stream, budget > ALL_AT_ONCE // 2)


@inner
def _switch(stream: Stream, strip: int, slot: int) -> None:
    strips, profiles, factorizer = stream.strips, stream.library.profiles, stream.factorizer
    old = strips.playing[strip]
    new = NONE if slot == NONE else strips.slots[slot].row
    dictionary = factorizer.dictionary
    if old != NONE:
        drop_statistics(factorizer.adaptation, dictionary, strip)
        for template in templates_in(dictionary, dictionary.slot_of[strip]):
            for atom in atoms_of(dictionary, template):
                factorizer.solver.H[atom] = 0
    was_chosen, is_self_taught = strips.chosen[strip], new == self_taught_row(strip)
    strips.playing[strip], strips.chosen[strip] = new, profiles[new].taught_from if is_self_taught else new
    if is_self_taught and old != NONE:  # so that going back to the old source also undoes its drift
        empty_slot(strips, dictionary, dictionary.slot_of[strip])
    if new != NONE:
        dictionary.slot_of[strip], chosen = slot, strips.chosen[strip]
        was_self_taught, are_guesses = (
            old == self_taught_row(strip),
            profiles[was_chosen].is_guess & profiles[chosen].is_guess,
        )
        is_same_player = (chosen == was_chosen and (is_self_taught or was_self_taught)) or (
            old != NONE and are_guesses != 0
        )
        if not is_same_player:
            forget_source(stream.refiner, strip)
            start_covariance(
                stream.space.covariances, strip, stream.library.covariances[new], profiles[new].has_covariance
            )


@inner
def _rearrange(stream: Stream, changed: int) -> None:
    strips, library = stream.strips, stream.library
    strips.roster[0] = 0
    for strip in range(len(strips.playing)):
        enrol(strips.roster, strip, strips.playing[strip] != NONE)
    stream.factorizer.solver.active_count[0] = 0
    set_priors(strips, library, stream.factorizer, changed)
    suit_masking(stream.masking, library.profiles, strips)
    find_singers(stream.singers, library.profiles, strips, stream.factorizer.prior)
    find_similar_sources(stream.similar_sources, library.profiles, strips)
    stage(stream.staging, library, strips.roster)


@inner
def _share_out(stream: Stream, is_starting: bool) -> None:
    """Say which strips the next masks are for, and which are still to be heard."""
    strips, masking, lingering = stream.strips, stream.masking, stream.lingering
    sounding, sides = stream.rtisi.roster, stream.sides.synthesis.roster
    masking.roster[0] = sounding[0] = sides[0] = 0
    for strip in range(len(strips.playing)):
        has_share = strips.playing[strip] != NONE if strips.alone[0] == NONE else strip == strips.alone[0]
        enrol(masking.roster, strip, has_share)
        lingering[strip] = _LINGER_SECONDS if has_share else max(lingering[strip] - stream.step_seconds, 0.0)
        if is_starting:  # audio leaves before the first masks are made
            lingering[strip] *= has_share
            fill(masking.by_bin[strip], has_share / max(strips.roster[0] if strips.alone[0] == NONE else 1, 1))
            fill(masking.gains[strip], masking.by_bin[strip, 0])
        enrol(sounding, strip, lingering[strip] > 0)
    for first in range(0, len(sides) - 1, len(strips.playing)):
        for strip in members(sounding):
            enrol(sides, first + strip, True)
