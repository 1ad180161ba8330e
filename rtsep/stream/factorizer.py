"""Some sources, and all that is needed to factorize a stream into them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.config.settings import Settings
from rtsep.dsp.bands import BANDS, LOWEST_NOTE, NOTES, PER_SEMITONE, PITCHES
from rtsep.jit.compiler import inner
from rtsep.jit.simd import aligned
from rtsep.nmf.dictionary import MAX_SHIFT, Dictionary
from rtsep.nmf.divergences import update_exponent
from rtsep.nmf.online import Cost, Solver, begin_hop, make_solver, source_spectra, update_H
from rtsep.nmf.online_adaptation import Adaptation, gather, make_adaptation, update_due_templates
from rtsep.notes.prior import Prior, make_prior, sum_activations
from rtsep.notes.texture import BEAT, CHORDS, LINES
from rtsep.refiner.traits import Traits, make_traits
from rtsep.sources.atoms import atom_notes, is_borrowed, source_dictionary
from rtsep.sources.coverage import coverage
from rtsep.sources.expectations import UNGUIDED, describe, mask_odds, prior_weights, usual_range, voice_of
from rtsep.sources.source import Source, is_blind

BLOCK_SECONDS = 1.5  # from one update of W to the next
_SHIFT_DECAY = 0.3  # a band: a learned template is likeliest at the pitch it was heard at; chosen on the benchmark
_BORROWED_HOLD = 0.2  # looser than the factory's own, since these are to become the player's
_SECOND_CHOICE = 0.1  # the likelihood of a borrowed template at a note that the soundcheck had
_HEARD_ABOVE = np.float32(0.9)  # the chance of a note, below which a hop teaches nothing


class Factorizer(NamedTuple):
    dictionary: Dictionary
    solver: Solver
    prior: Prior
    adaptation: Adaptation
    traits: Traits
    odds: Floats  # (sources,): what the refined masks are weighted by


def make_factorizers(
    sources: Sequence[Source], settings: Settings, bands: int, step_seconds: float, mask_age: float
) -> tuple[Factorizer, Factorizer, Factorizer]:
    """One for each texture of music. Textures with the same sources share one."""

    @functools.cache
    def make(texture_sources: tuple[Source, ...]) -> Factorizer:
        traits = make_traits([describe(source) for source in texture_sources], blind=is_blind(sources), age=mask_age)
        return _make_factorizer(texture_sources, settings, bands, step_seconds, traits)

    lines, chords, beat = (make(tuple(source.in_texture(each) for source in sources)) for each in (LINES, CHORDS, BEAT))
    return lines, chords, beat


def _make_factorizer(
    sources: Sequence[Source], settings: Settings, bands: int, step_seconds: float, traits: Traits
) -> Factorizer:
    dictionary = source_dictionary(sources, bands, spectral_adaptation=settings.spectral_adaptation)
    notes = atom_notes(sources, dictionary)
    on_axis = np.clip(np.rint((notes - LOWEST_NOTE) * PER_SEMITONE), 2, PITCHES - 3)
    pitches = np.where(notes > 0, on_axis, PITCHES).astype(np.int64)
    alpha, beta = float(settings.alpha), float(settings.beta)
    cost = Cost(
        alpha=alpha,
        beta=beta,
        exponent=update_exponent(alpha, beta),
        continuity=float(settings.continuity),
        sparsity=float(settings.sparsity),
    )
    solver = make_solver(dictionary, cost, pitches, _likelihoods(sources, dictionary, pitches))
    weights = np.array([prior_weights(source, sources) for source in sources])
    voices = [voice_of(source, sources) for source in sources]
    if not settings.detect_notes:
        weights[:], voices = np.array(UNGUIDED)[:, None], [None] * len(sources)
    accompanied = any(source.kind == "chordal" for source in sources)
    hold = np.concatenate([np.where(is_borrowed(source), _BORROWED_HOLD, source.hold) for source in sources])
    return Factorizer(
        dictionary=dictionary,
        solver=solver,
        prior=make_prior(solver, weights, voices, accompanied=accompanied),
        adaptation=make_adaptation(dictionary, solver, hold, max(1, round(BLOCK_SECONDS / step_seconds))),
        traits=traits,
        odds=aligned([mask_odds(source) if accompanied else 1 for source in sources]),
    )


def _likelihoods(sources: Sequence[Source], dictionary: Dictionary, pitches: np.ndarray) -> Doubles:
    # An atom with no pitch, in a source that has others, stands for all the shifts of one of those.
    in_range = np.array([np.append(usual_range(source, NOTES), 2 * source.reach + 1) for source in sources])
    covered = np.array([np.append(coverage(source, NOTES) * source.monophonic, 0) for source in sources])
    in_range *= 1 - (1 - _SECOND_CHOICE) * covered
    learned = np.concatenate([source.learned & ~is_borrowed(source) for source in sources])
    near_home = np.exp(-_SHIFT_DECAY * abs(dictionary.shift - MAX_SHIFT))
    return np.where(np.repeat(learned, np.diff(dictionary.first_atom)), near_home, in_range[dictionary.source, pitches])


@inner
def factorize(factorizer: Factorizer, V: Floats, level: np.float32, iterations: int, spectra: Floats) -> None:
    """Solve H for V, (τ, bands), which adds up to `level`, and give each source's part of the newest frame."""
    solver, dictionary = factorizer.solver, factorizer.dictionary
    for frame in range(len(V)):
        for band in range(BANDS):
            solver.V[frame * BANDS + band] = V[frame, band] / level
    begin_hop(solver, dictionary)
    for _ in range(iterations):
        update_H(solver, dictionary)
    source_spectra(solver, dictionary, spectra)
    sum_activations(factorizer.prior, solver)


@inner
def adapt(factorizer: Factorizer, modelled: Floats, believed: Floats, seconds: float) -> None:
    """Learn from the column just solved, if it is music: noise and hiss hold no notes."""
    clearest = np.float32(0)
    for chance in factorizer.prior.chance:
        clearest = max(clearest, chance)
    if clearest > _HEARD_ABOVE:
        gather(factorizer.adaptation, factorizer.solver, factorizer.dictionary, modelled, believed, seconds)
    update_due_templates(factorizer.adaptation, factorizer.dictionary, factorizer.solver.cost.exponent)
