"""What the solver, the prior, the tracker and the refiner are told to expect of the sources that play together.

A line sounds only where it is tracked, since templates that are left free take a neighbour's note as well as their
own. The exceptions are where the tracker is the weaker of the two: see `_find_reliance` and SUB_BASS.
"""

import math

from numba import boolean

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import copy, fill
from rtsep.engine.jit.roster import enrol, members
from rtsep.engine.networks.refiner.axes import FIRST_PITCH
from rtsep.engine.networks.refiner.traits import BLIND, FEWNESS, FIRST_FAMILY, KIND_FLAGS, LEARNED, PARTLY_UNPITCHED
from rtsep.engine.nmf.dictionary import FIRST, MAX_SHIFT, atoms_of, templates_in
from rtsep.engine.pitch.detector import FAMILIES
from rtsep.engine.pitch.prior import PriorWeights, scale_entries
from rtsep.engine.pitch.tracker import order_voices, start_voice
from rtsep.engine.sources.library import Library
from rtsep.engine.sources.profile import (
    BASS_FAMILY,
    CHORDAL,
    LEAD,
    NONE,
    PERCUSSIVE,
    VOCAL_FAMILY,
    Profile,
    Profiles,
    is_line,
)
from rtsep.engine.sources.ranges import note_at, pitch_of
from rtsep.engine.sources.source import KINDS
from rtsep.engine.stream.factorizer import Factorizer
from rtsep.engine.stream.strips import Strips

# These were chosen on the benchmark, and checked on the validation pieces.
NUDGED_LINE = PriorWeights(detected_entry=1.0, tracked_entry=0.45, belief_floor=0.18, exponent=0.05)
TRACKED_LINE = PriorWeights(detected_entry=0.0, tracked_entry=1.0, belief_floor=0.0, exponent=0.1)
UNGUIDED = PriorWeights(detected_entry=1.0, tracked_entry=0.0, belief_floor=1.0, exponent=0.0)  # learned chords
FACTORY_CHORDS = PriorWeights(detected_entry=1.0, tracked_entry=0.0, belief_floor=0.0, exponent=0.05)
# Under about 70 Hz the bands cannot resolve a lone partial, so the tracker loses an 808 and the drums would take it.
SUB_BASS, _SUB_BASS_NOTE = TRACKED_LINE._replace(detected_entry=1.0, belief_floor=1.0), 37.0
_TEMPLATE_WEIGHT = 0.25  # the tracker's b, for a learned note
_ON_TOP = 0.97  # the chance that a lead has the higher of two notes that both sound like it
_SURE_WEIGHT, _FAMILY_WEIGHT = 1.2, 0.6  # its a: the detector is surer of a bass or a singer than of an oboe
_SHIFT_DECAY = 0.3  # a band: a learned template is likeliest at the pitch it was heard at
_SECOND_CHOICE = 0.1  # the likelihood of a borrowed template at a note that the soundcheck had
_FLAGGED_KINDS = tuple(map(KINDS.index, KIND_FLAGS))


@inner
def set_priors(strips: Strips, library: Library, factorizer: Factorizer, changed: int) -> None:
    """`changed` has a bit for each strip that has been given another source."""
    prior, solver, profiles = factorizer.prior, factorizer.solver, library.profiles
    tracker, accompanied, blind = prior.tracker, boolean(False), boolean(True)
    for strip in members(strips.roster):
        accompanied |= profiles[strips.playing[strip]].kind == CHORDAL
        blind &= profiles[strips.playing[strip]].is_guess != 0
    tracker.accompanied[0], tracker.voices[0], solver.allowed[0] = accompanied, 0, 0
    for strip in members(strips.roster):
        profile, reliance = profiles[strips.playing[strip]], tracker.template_weight[strip]
        _find_reliance(strips, profiles, factorizer, strip, reliance)
        lowest, highest = _allow_atoms(strips, factorizer, strip, profile, reliance)
        _weigh_prior(factorizer, strip, profile, reliance)
        _describe(strips, factorizer, strip, profile, blind, lowest == 0)
        prior.tracked[strip] = factorizer.is_guided and is_line(profile)
        enrol(tracker.voices, strip, prior.tracked[strip] != 0)
        _set_voice(strips, factorizer, strip, profile, lowest, highest)
        if changed >> strip & 1:
            start_voice(tracker, strip)
            fill(prior.belief[strip], 0)
    whole = 0.0
    for atom in members(solver.allowed):
        whole += solver.likelihood[atom]
    for atom in members(solver.allowed):
        solver.likelihood[atom] /= whole
    order_voices(tracker)
    scale_entries(prior, solver)


@inner
def _find_reliance(strips: Strips, profiles: Profiles, factorizer: Factorizer, strip: int, reliance: Floats) -> None:
    """For each pitch: 1 where a line's own templates say whether it plays, and 0 where the tracker does.

    The templates must come from a soundcheck that had the note. They are then the better judge among chords or drums,
    in a hall, where the last note rings on under the next, and against a like instrument that had the note too.
    """
    profile, slot_of = profiles[strips.playing[strip]], factorizer.dictionary.slot_of
    fill(reliance, profile.reverberance)
    for other in members(strips.roster):
        peer = profiles[strips.playing[other]]
        if other != strip and not is_line(peer):
            fill(reliance, 1)
        elif other != strip and peer.family == profile.family:
            for pitch in range(PITCHES):
                reliance[pitch] = max(reliance[pitch], strips.coverage[slot_of[other], pitch])
    for pitch in range(PITCHES):
        reliance[pitch] *= strips.coverage[slot_of[strip], pitch]


@inner
def _allow_atoms(
    strips: Strips, factorizer: Factorizer, strip: int, profile: Profile, reliance: Floats
) -> tuple[float, float]:
    """Give each atom its likelihood, and return the lowest and the highest note of the templates that have any.

    Borrowed templates are left out where the line's own are relied on.
    """
    dictionary, solver, slot = factorizer.dictionary, factorizer.solver, factorizer.dictionary.slot_of[strip]
    lowest, highest = math.inf, 0.0
    for template in templates_in(dictionary, slot):
        note, is_own = strips.notes[template], template < dictionary.template_span[slot, FIRST] + profile.count
        is_allowed = is_own or reliance[pitch_of(note)] < 0.5
        if is_allowed:
            lowest, highest = min(lowest, note), max(highest, note)
        for atom in atoms_of(dictionary, template):
            pitch = solver.cell[atom] - strip * (PITCHES + 1)
            if is_own and profile.learned:
                likelihood = math.exp(-_SHIFT_DECAY * abs(dictionary.shift[atom] - MAX_SHIFT))
            elif pitch == PITCHES:  # in a source that has others, it stands for all the shifts of one of those
                likelihood = 2 * profile.max_shift + 1
            else:
                likelihood = strips.usual[slot, pitch] * (1 - (1 - _SECOND_CHOICE) * strips.coverage[slot, pitch])
            solver.likelihood[atom] = likelihood * is_allowed
            enrol(solver.allowed, atom, is_allowed)
    return lowest, highest


@inner
def _weigh_prior(factorizer: Factorizer, strip: int, profile: Profile, reliance: Floats) -> None:
    for row in range(len(UNGUIDED)):
        weights = factorizer.prior.weights[strip, row]
        fill(weights, UNGUIDED[row] if profile.learned or not factorizer.is_guided else FACTORY_CHORDS[row])
        for pitch in range(PITCHES if factorizer.is_guided and is_line(profile) else 0):
            weights[pitch] = TRACKED_LINE[row] + reliance[pitch] * (NUDGED_LINE[row] - TRACKED_LINE[row])
        if factorizer.is_guided and profile.family == BASS_FAMILY:
            fill(weights[: pitch_of(_SUB_BASS_NOTE)], SUB_BASS[row])


@inner
def _describe(
    strips: Strips, factorizer: Factorizer, strip: int, profile: Profile, blind: bool, unpitched: bool
) -> None:
    traits, slot = factorizer.traits, factorizer.dictionary.slot_of[strip]
    flags, is_pitched = traits.flags[strip], profile.kind != PERCUSSIVE
    for flag in range(len(_FLAGGED_KINDS)):
        flags[flag] = profile.kind == _FLAGGED_KINDS[flag]
    for family in range(len(FAMILIES)):
        flags[FIRST_FAMILY + family] = factorizer.prior.tracker.families[strip, family] = profile.families >> family & 1
    flags[LEARNED], flags[PARTLY_UNPITCHED] = profile.learned, is_pitched and unpitched
    flags[BLIND], flags[FEWNESS] = blind, 2 / max(strips.roster[0], 2)
    copy(strips.usual[slot, FIRST_PITCH:], traits.range[strip])
    copy(strips.coverage[slot, FIRST_PITCH:], traits.coverage[strip])
    if not is_pitched:
        fill(traits.range[strip], 0)


@inner
def _set_voice(
    strips: Strips, factorizer: Factorizer, strip: int, profile: Profile, lowest: float, highest: float
) -> None:
    """The voice's `template_weight` must hold its reliance."""
    tracker, usual = factorizer.prior.tracker, strips.usual[factorizer.dictionary.slot_of[strip]]
    margin = (profile.max_shift + 0.5) / PER_SEMITONE
    for pitch in range(PITCHES):
        tracker.range[strip, pitch] = usual[pitch] * ((lowest - margin < note_at(pitch) < highest + margin) + 1e-6)
        tracker.template_weight[strip, pitch] *= _TEMPLATE_WEIGHT
    is_sure = (profile.family == BASS_FAMILY) | (profile.family == VOCAL_FAMILY)
    tracker.family_weight[strip] = 0 if profile.family == NONE else _SURE_WEIGHT if is_sure else _FAMILY_WEIGHT
    tracker.on_top[strip] = _ON_TOP * (profile.kind == LEAD)
