"""What the prior, the tracker and the refiner are told to expect of a source.

A line sounds only where it is tracked, since templates that are left free take a neighbour's note as well as their
own. The exceptions are where the tracker is the weaker of the two: see `reliance_on_templates`.
"""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Doubles
from rtsep.dsp.bands import NOTES, PER_SEMITONE
from rtsep.notes.detector import FAMILIES
from rtsep.notes.prior import PriorWeights
from rtsep.notes.tracker import Voice
from rtsep.refiner.traits import Description
from rtsep.sources.coverage import coverage, playable_range, reliance_on_templates
from rtsep.sources.source import Source

# These were chosen on the benchmark, and checked on the validation pieces.
NUDGED_LINE = PriorWeights(detected_entry=1, tracked_entry=0.45, belief_floor=0.18, exponent=0.05)
TRACKED_LINE = PriorWeights(detected_entry=0, tracked_entry=1, belief_floor=0, exponent=0.1)
UNGUIDED = PriorWeights(detected_entry=1, tracked_entry=0, belief_floor=1, exponent=0)  # learned chords
FACTORY_CHORDS = PriorWeights(detected_entry=1, tracked_entry=0, belief_floor=0, exponent=0.05)
_RANGE_DECAY, _RANGE_FLOOR = 0.3, 1e-4  # a semitone outside the usual range; anywhere
_UNHEARD_ODDS = 0.9  # of a note that the instrument often plays, but did not in the soundcheck
_TEMPLATE_WEIGHT = 0.25  # the tracker's b, for a learned note
_SINGER_ODDS, _MILDER_ODDS = 3.0, 2.0  # a named singer; a learned one, or a lead that may be no singer
_ON_TOP = 0.97  # the chance that a lead has the higher of two notes that both sound like it
_FAMILY_WEIGHT = {"bass": 1.2, "vocal": 1.2, "other": 0.6}  # its a: the detector is surer of these two than of an oboe


def usual_range(source: Source, notes: Doubles) -> Doubles:
    """1 for the MIDI notes that it usually plays, and less for the others."""

    def within(low: float, high: float) -> Doubles:
        return np.exp(-_RANGE_DECAY * (np.maximum(low - notes, 0) + np.maximum(notes - high, 0)))

    heard, playable = within(source.low_note, source.high_note), within(*playable_range(source))
    return np.maximum(heard, _UNHEARD_ODDS * playable) + _RANGE_FLOOR


def prior_weights(source: Source, lineup: Sequence[Source]) -> Doubles:
    """(4, pitches): the `PriorWeights` at each pitch."""
    if not source.monophonic:
        return np.outer(UNGUIDED if source.learned else FACTORY_CHORDS, np.ones(len(NOTES)))
    reliance = reliance_on_templates(source, lineup)
    return np.outer(NUDGED_LINE, reliance) + np.outer(TRACKED_LINE, 1 - reliance)


def voice_of(source: Source, lineup: Sequence[Source]) -> Voice | None:
    if not source.monophonic:
        return None
    margin = (source.reach + 0.5) / PER_SEMITONE
    playable = abs(NOTES - (source.notes.min() + source.notes.max()) / 2) < np.ptp(source.notes) / 2 + margin
    return Voice(
        range=usual_range(source, NOTES) * (playable + 1e-6),
        families=np.isin(FAMILIES, source.families).astype(float),
        family_weight=_FAMILY_WEIGHT.get(source.families[0], _FAMILY_WEIGHT["other"]) if source.families else 0,
        template_weight=_TEMPLATE_WEIGHT * reliance_on_templates(source, lineup),
        on_top=_ON_TOP * (source.kind == "lead"),
    )


def mask_odds(source: Source) -> float:
    """Real singers vary more than those that the networks have heard, and would get too little of their own sound."""
    if not source.monophonic or source.families[:1] != ("vocal",):
        return 1.0
    return _MILDER_ODDS if source.learned or source.kind == "lead" else _SINGER_ODDS


def describe(source: Source) -> Description:
    return Description(
        kind=source.kind,
        families=source.families,
        learned=source.learned,
        partly_unpitched=not source.percussive and not source.notes.all(),
        range=usual_range(source, NOTES) * (not source.percussive),
        coverage=coverage(source, NOTES),
    )
