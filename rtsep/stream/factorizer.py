"""A line-up: some sources, and all that is needed to factorize a stream into them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.config.settings import Settings
from rtsep.dsp.bands import BANDS, LOWEST_NOTE, NOTES, PER_SEMITONE, PITCHES
from rtsep.jit.compiler import merged
from rtsep.nmf.dictionary import MAX_SHIFT, Dictionary
from rtsep.nmf.divergences import update_exponent
from rtsep.nmf.online import Cost, Solver, begin_hop, make_solver, update_H
from rtsep.nmf.online_adaptation import Adaptation, gather, make_adaptation, update_due_templates
from rtsep.notes.detector import FAMILIES
from rtsep.notes.prior import Guide, Manner, make_guide
from rtsep.notes.tracker import Voice
from rtsep.sources.atoms import atom_notes, source_dictionary
from rtsep.sources.source import Source

BLOCK_SECONDS = 1.5
_SHIFT_DECAY = 0.3  # a band: a learned template is likeliest at the pitch it was heard at
_RANGE_DECAY = 0.3  # a semitone outside the usual range
_HEARD_ABOVE = np.float32(0.5)  # the chance of a note, below which a hop teaches nothing

# By whether the source plays one note at a time, and whether it is learned.
_MANNERS = {
    (True, True): Manner(openness=1, urge=0.5, doubt=0.1, strictness=0.06),
    (True, False): Manner(openness=0, urge=1, doubt=0, strictness=0.1),
    (False, True): Manner(openness=1, urge=0, doubt=1, strictness=0),
    (False, False): Manner(openness=1, urge=0, doubt=0, strictness=0.05),
}
_TEMPLATE_WEIGHT = 0.5
_ON_TOP = 0.97  # the chance that a lead has the higher of two notes that both sound like it
_FAMILY_WEIGHT = {"bass": 1.2, "vocal": 1.2, "other": 0.6}  # the detector is surer of these two than of, say, an oboe


class Lineup(NamedTuple):
    dictionary: Dictionary
    solver: Solver
    guide: Guide
    adaptation: Adaptation


def make_lineup(sources: Sequence[Source], settings: Settings, bands: int, hop_seconds: float) -> Lineup:
    dictionary = source_dictionary(sources, bands, spectral_adaptation=settings.spectral_adaptation)
    notes = atom_notes(sources, dictionary)
    on_axis = np.clip(np.rint((notes - LOWEST_NOTE) * PER_SEMITONE), 2, PITCHES - 3)
    pitches = np.where(notes > 0, on_axis, PITCHES).astype(np.int64)
    # An atom with no pitch, in a source that has others, stands for all the shifts of one of those.
    in_range = np.array([np.append(_range(source), 2 * source.reach + 1) for source in sources])
    near_home = np.exp(-_SHIFT_DECAY * abs(dictionary.shift - MAX_SHIFT))
    learned = np.array([source.learned for source in sources])[dictionary.source]
    likelihoods = np.where(learned, near_home, in_range[dictionary.source, pitches])

    alpha, beta = float(settings.alpha), float(settings.beta)
    cost = Cost(alpha, beta, update_exponent(alpha, beta), float(settings.continuity), float(settings.sparsity))
    solver = make_solver(dictionary, cost, pitches, likelihoods)
    manners = [_MANNERS[source.monophonic, source.learned] for source in sources]
    accompanied = any(source.kind == "chordal" for source in sources)
    guide = make_guide(solver, manners, [_voice(source) for source in sources], accompanied=accompanied)
    hold = np.concatenate([np.full(len(source.templates), source.hold, np.float32) for source in sources])
    return Lineup(
        dictionary, solver, guide, make_adaptation(dictionary, solver, hold, round(BLOCK_SECONDS / hop_seconds))
    )


def _range(source: Source) -> Doubles:
    outside = np.maximum(source.low_note - NOTES, 0) + np.maximum(NOTES - source.high_note, 0)
    return np.exp(-_RANGE_DECAY * outside) + 1e-4


def _voice(source: Source) -> Voice | None:
    if not source.monophonic:
        return None
    margin = (source.reach + 0.5) / PER_SEMITONE
    playable = abs(NOTES - (source.notes.min() + source.notes.max()) / 2) < np.ptp(source.notes) / 2 + margin
    family_weight = _FAMILY_WEIGHT.get(source.families[0], _FAMILY_WEIGHT["other"]) if source.families else 0
    families = np.isin(FAMILIES, source.families).astype(float)
    on_top = _ON_TOP * (source.kind == "lead")
    return Voice(_range(source) * (playable + 1e-6), families, family_weight, _TEMPLATE_WEIGHT * source.learned, on_top)


@merged
def factorize(lineup: Lineup, V: Floats, level: np.float32, iterations: int) -> None:
    """Solve H for V, (τ, bands), which adds up to `level`."""
    for frame in range(len(V)):
        for band in range(BANDS):
            lineup.solver.V[frame * BANDS + band] = V[frame, band] / level
    begin_hop(lineup.solver, lineup.dictionary)
    for _ in range(iterations):
        update_H(lineup.solver, lineup.dictionary)


@merged
def adapt(lineup: Lineup, spectra: Floats, seconds: float) -> None:
    """Learn from the hop just solved, if it is music: noise and hiss hold no notes."""
    clearest = np.float32(0)
    for chance in lineup.guide.chance:
        clearest = max(clearest, chance)
    if clearest > _HEARD_ABOVE:
        gather(lineup.adaptation, lineup.solver, lineup.dictionary, spectra, seconds)
    update_due_templates(lineup.adaptation, lineup.dictionary, lineup.solver.cost.exponent)
