"""All that is needed to factorize a stream into the strips' sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.roster import empty_roster
from rtsep.engine.networks.refiner.traits import Traits, make_traits
from rtsep.engine.nmf.dictionary import Dictionary, empty_dictionary
from rtsep.engine.nmf.divergences import update_exponent
from rtsep.engine.nmf.online import Cost, Solver, begin_hop, make_solver, source_spectra, update_H
from rtsep.engine.nmf.online_adaptation import Adaptation, gather, make_adaptation, update_due_templates
from rtsep.engine.pitch.prior import Prior, make_prior, sum_activations
from rtsep.engine.sources.library import Library

BLOCK_SECONDS = 1.5  # from one update of W to the next
_HEARD_ABOVE = np.float32(0.9)  # the chance of a note, below which a hop teaches nothing


class Factorizer(NamedTuple):
    is_guided: bool  # by the note detector
    dictionary: Dictionary
    solver: Solver
    prior: Prior
    adaptation: Adaptation
    traits: Traits


def make_factorizer(
    library: Library,
    templates: Sequence[int],
    atoms: Sequence[int],
    settings: Settings,
    bands: int,
    step_seconds: float,
    mask_age: float,
) -> Factorizer:
    """With empty slots, which have room for so many templates and atoms."""
    strips, alpha, beta = len(library.start_rows), float(settings.alpha), float(settings.beta)
    roster = empty_roster(strips)
    dictionary = empty_dictionary(roster, templates, atoms, bands, spectral_adaptation=settings.spectral_adaptation)
    cost = Cost(alpha, beta, update_exponent(alpha, beta), float(settings.continuity), float(settings.sparsity))
    solver = make_solver(dictionary, cost)
    return Factorizer(
        is_guided=settings.detect_notes,
        dictionary=dictionary,
        solver=solver,
        prior=make_prior(roster),
        adaptation=make_adaptation(dictionary, solver, library.templates, max(1, round(BLOCK_SECONDS / step_seconds))),
        traits=make_traits(strips, mask_age),
    )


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
def adapt(factorizer: Factorizer, spectra: Floats, seconds: float, steps: int) -> None:
    """Learn from one column in so many `steps`, if it is music: noise and hiss hold no notes.

    It goes by the model's own `spectra`. Learning from the refiner's would drift after its mistakes within minutes.
    """
    clearest = np.float32(0)
    for chance in factorizer.prior.chance:
        clearest = max(clearest, chance)
    if clearest > _HEARD_ABOVE and factorizer.adaptation.clock[0] % steps == 0:
        gather(factorizer.adaptation, factorizer.solver, factorizer.dictionary, spectra, steps * seconds)
    update_due_templates(factorizer.adaptation, factorizer.solver, factorizer.dictionary)
