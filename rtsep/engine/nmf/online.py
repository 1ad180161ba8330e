"""H for one hop, with W fixed: multiplicative updates that start from the last hop's H.

V is scaled to add up to 1, so nothing here depends on the input's level. Few atoms sound at once, so only an active
set is updated. For an atom of source s at pitch p, with the prior's tables e, t and w:

    H ← (1 - ε) H + ε π (t[s, p] + e[s, p])          once a hop: an update that multiplies cannot leave zero
    H ← H ⊙ (w[s, p] Wᵀ∇⁻ / Wᵀ∇⁺) ^ 1.5, then H / ΣH    in each iteration

π is the atom's fixed likelihood, and ∇⁻ and ∇⁺ are the two halves of the cost's gradient. An atom that is small and not
growing leaves the active set. The term in e is given fivefold in one hop of five and left out in the others, which
keeps the set small.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.roster import Roster, full_roster, members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.vector_math import power
from rtsep.engine.nmf.constraints import penalty_parts
from rtsep.engine.nmf.dictionary import Dictionary
from rtsep.engine.nmf.divergences import gradient_parts
from rtsep.engine.nmf.products import compose, correlate

f32 = np.float32

# The first three were chosen on the benchmark.
_ENTRY_SHARE = f32(0.3)  # ε
_LEAVE_BELOW = f32(1e-4)  # the share of H that an atom is heading for
_TURNS = 5  # an inactive atom is tried in one hop of this many, and its neighbours in pitch in the others
_LARGEST_GAIN = f32(1e3)  # of one update, so that H stays finite
_MEAN_RATE = f32(0.01)  # a hop, of the running means that Virtanen's costs are scaled by
_FIRST_MEANS = (3e-4, 3e-6, 0)  # those of some thousands of atoms


class Cost(NamedTuple):
    alpha: float
    beta: float
    exponent: float
    continuity: float
    sparsity: float


class Solver(NamedTuple):
    cost: Cost
    V: Floats  # (τ × bands,), adding up to 1
    model: Floats  # Λ = W H
    numerator: Floats  # the two halves of ∂cost/∂Λ
    denominator: Floats
    H: Floats  # (atoms,)
    last_H: Floats
    likelihood: Floats  # (atoms,): π, adding up to 1
    allowed: Roster  # the atoms whose π is not zero, source by source
    up: Floats  # (atoms,): the two halves of ∂cost/∂H
    down: Floats
    active_set: Ints  # the first active_count[0] are the atoms whose H is not zero, in the same order
    active_count: Ints
    means: Floats  # (sources, 3): running means of H, H² and its squared jumps
    turn: Ints  # (atoms + 1,): the hop of _TURNS in which each is tried, or -1 for all; then the present one
    # The prior, by source and pitch. The last column is for atoms that have no pitch.
    cell: Ints  # (atoms,): its place in these tables
    detected_entry: Floats  # e
    tracked_entry: Floats  # t
    prior_weight: Floats  # w
    atom_weight: Floats  # (atoms,): w


def make_solver(dictionary: Dictionary, cost: Cost) -> Solver:
    """Until they are placed, all atoms are equally likely and have no pitch."""
    atoms, size, sources = len(dictionary.packed_atoms), dictionary.packed_atoms[0].size, len(dictionary.slot_of)
    table = np.ones((sources, PITCHES + 1))
    return Solver(
        cost=cost,
        V=aligned_zeros(size),
        model=aligned_zeros(size),
        numerator=aligned_zeros(size),
        denominator=aligned_zeros(size),
        H=aligned_zeros(atoms),
        last_H=aligned_zeros(atoms),
        likelihood=aligned(np.full(atoms, 1 / atoms)),
        allowed=full_roster(atoms),
        up=aligned_zeros(atoms),
        down=aligned(np.ones(atoms)),
        active_set=np.arange(atoms, dtype=np.int64),
        active_count=np.zeros(1, np.int64),
        means=aligned(np.tile(_FIRST_MEANS, (sources, 1))),
        turn=np.append(np.full(atoms, -1), 0).astype(np.int64),
        cell=dictionary.source * (PITCHES + 1) + PITCHES,
        detected_entry=aligned(table),
        tracked_entry=aligned(0 * table),
        prior_weight=aligned(table),
        atom_weight=aligned_zeros(atoms),
    )


@inlined
def place_atom(solver: Solver, dictionary: Dictionary, atom: int, pitch: int) -> None:
    """Give a new atom its pitch, or PITCHES if it has none."""
    solver.cell[atom], solver.H[atom] = dictionary.source[atom] * (PITCHES + 1) + pitch, 0
    solver.turn[atom] = dictionary.shift[atom] % _TURNS if pitch < PITCHES else -1


@kernel
def is_kullback_leibler(cost: Cost) -> bool:
    return cost.alpha == 1 and cost.beta == 1


@kernel
def begin_hop(solver: Solver, dictionary: Dictionary) -> None:
    """Let in the atoms that the prior allows. solver.V must hold the new column."""
    H, turn, count = solver.H, (solver.turn[-1] + 1) % _TURNS, 0
    if solver.cost.continuity > 0 or solver.cost.sparsity > 0:
        _track_means(solver, dictionary)
    for place in range(solver.allowed[0]):
        atom = uintp(solver.allowed[1 + place])  # unsigned, so that no index is checked for counting from the end
        cell, its_turn = uintp(solver.cell[atom]), solver.turn[atom]
        tries = 1 if its_turn < 0 else _TURNS * (its_turn == turn)
        entry = solver.likelihood[atom] * (
            solver.tracked_entry.flat[cell] + f32(tries) * solver.detected_entry.flat[cell]
        )
        solver.last_H[atom] = share = H[atom]
        H[atom] = share = share + _ENTRY_SHARE * (entry - share)
        solver.active_set[count] = atom
        count += share > 0
    for atom in solver.active_set[:count]:
        solver.atom_weight[atom] = solver.prior_weight.flat[solver.cell[atom]]
    solver.active_count[0], solver.turn[-1] = count, turn


@kernel
def find_gradient(solver: Solver, dictionary: Dictionary) -> None:
    """Λ and ∂cost/∂Λ for the present H."""
    compose(dictionary.packed_atoms, solver.active_set[: solver.active_count[0]], solver.H, solver.model)
    gradient_parts(solver.V, solver.model, solver.cost.alpha, solver.cost.beta, solver.numerator, solver.denominator)


@kernel
def update_H(solver: Solver, dictionary: Dictionary) -> None:
    """H ← H ⊙ (Wᵀ numerator / Wᵀ denominator) ^ exponent: Lee and Seung's update, for the active set."""
    H, cost, active_set = solver.H, solver.cost, solver.active_set[: solver.active_count[0]]
    find_gradient(solver, dictionary)
    correlate(dictionary.packed_atoms, active_set, solver.numerator, solver.up)
    plain = is_kullback_leibler(cost)  # then Wᵀ denominator is an atom's sum, 1
    if not plain:
        correlate(dictionary.packed_atoms, active_set, solver.denominator, solver.down)
    if cost.continuity > 0 or cost.sparsity > 0:
        _add_penalties(solver, dictionary, plain)
        plain = False
    total = f32(1e-30)
    for atom in active_set:
        gain = solver.up[atom] if plain else power(solver.up[atom] / solver.down[atom], f32(cost.exponent))
        solver.up[atom] = gain = min(gain * solver.atom_weight[atom], _LARGEST_GAIN)
        H[atom] *= gain * np.sqrt(gain)  # a longer step than the one proven safe gets further in a few iterations
        total += H[atom]
    count = 0
    for atom in active_set:
        share, growth = H[atom] / total, solver.up[atom] * solver.up[atom]
        if not plain:  # a penalty can shrink every atom at once
            growth = max(growth, f32(1))
        stays = share * growth * growth > _LEAVE_BELOW
        H[atom] = share if stays else 0
        solver.active_set[count] = atom
        count += stays
    solver.active_count[0] = count


@inner
def _add_penalties(solver: Solver, dictionary: Dictionary, plain: bool) -> None:
    """Virtanen's costs, with the last hop as the only neighbour. Their weights suit a V whose mean is 1."""
    cost = solver.cost
    # He has one component a source, so a source's atoms share one weight.
    scale = float(len(solver.V)) ** (1 - cost.alpha - cost.beta) * dictionary.roster[0] / solver.allowed[0]
    for atom in solver.active_set[: solver.active_count[0]]:
        mean, square, jump = solver.means[dictionary.source[atom]]
        h, before = solver.H[atom], solver.last_H[atom]
        up, down = penalty_parts(h, before, 1.0, mean, square, jump, cost.continuity, cost.sparsity)
        solver.up[atom] += scale * up
        solver.down[atom] = (1 if plain else solver.down[atom]) + scale * down


@inner
def _track_means(solver: Solver, dictionary: Dictionary) -> None:
    means, source, rate = solver.means, dictionary.source, _MEAN_RATE * dictionary.roster[0] / solver.allowed[0]
    for each in range(len(means)):
        for which in range(3):
            means[each, which] = means[each, which] * (1 - _MEAN_RATE) + f32(1e-12)
    for atom in members(solver.allowed):
        h, jump = solver.H[atom], solver.H[atom] - solver.last_H[atom]
        means[source[atom], 0] += rate * h
        means[source[atom], 1] += rate * h * h
        means[source[atom], 2] += rate * jump * jump


@kernel
def source_spectra(solver: Solver, dictionary: Dictionary, spectra: Floats) -> None:
    """Each source's part of Λ in the newest frame, (sources, bands)."""
    first = 0
    for source in members(dictionary.roster):
        end = first
        while end < solver.active_count[0] and dictionary.source[solver.active_set[end]] == source:
            end += 1
        compose(dictionary.packed_atoms, solver.active_set[first:end], solver.H, spectra[source])
        first = end
