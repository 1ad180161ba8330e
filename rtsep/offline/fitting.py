"""Factorization: the starts, the best of them, the sources' order, and spectral adaptation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.nmf.batch import Cost, adapt_spectra, factorize
from rtsep.engine.nmf.factors import Factors, random_factors, with_random_activations
from rtsep.offline.plan import Plan


class Templates(NamedTuple):
    W: Floats
    owners: Ints


def known_templates(plan: Plan) -> Templates | None:
    if not plan.known:
        return None
    atoms = plan.dictionary.atoms
    return Templates(atoms.reshape(1, len(atoms), -1), plan.dictionary.source)


def fit(
    V: Floats, plan: Plan, start: Templates | None, rng: np.random.Generator, progress: Callable[[float], None]
) -> tuple[Factors, Doubles]:
    """Factorize V from the templates `start`, or else from the best of some random starts. Returns its costs too."""
    settings = plan.settings
    cost = Cost(settings.alpha, settings.beta, settings.continuity, settings.sparsity)
    tries = 1 if start else settings.restarts
    shares = (done / (tries * plan.iterations) for done in range(tries * plan.iterations))

    def attempt() -> tuple[Factors, Doubles]:
        if start:
            factors = with_random_activations(V, rng, *start, plan.shifts)
        else:
            factors = random_factors(
                V, rng, sources=len(plan.sources), templates=settings.templates, frames=plan.lags, shifts=plan.shifts
            )
        return factors, factorize(
            V,
            factors,
            cost,
            plan.iterations,
            tolerance=settings.tolerance,
            fixed_templates=bool(start) and (bool(plan.known) or not settings.adapt),
            tick=lambda: progress(next(shares)),
        )

    factors, costs = min((attempt() for _ in range(tries)), key=lambda result: result[1][-1])
    if settings.spectral_adaptation:
        costs = np.append(costs, adapt_spectra(V, factors, cost, settings.adaptation_iterations))
    factors.normalize()
    if not start:
        _order_low_to_high(factors)
    return factors, costs


def _order_low_to_high(factors: Factors) -> None:
    """Renumber the sources by the centroid of their mean spectra."""
    lags, templates, bins = factors.W.shape
    atoms = factors.atoms.reshape(lags, templates, -1, bins)
    spectra = np.einsum("trpk,rp->rk", atoms, factors.H.mean(axis=0))
    moments, weights = (np.bincount(factors.owners, sums) for sums in (spectra @ np.arange(bins), spectra.sum(axis=1)))
    order = np.argsort(moments / weights)
    factors.owners, factors.gains = np.argsort(order)[factors.owners], factors.gains[:, order]
