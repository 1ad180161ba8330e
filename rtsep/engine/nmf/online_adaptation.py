"""W, once a block: Tygel's online algorithm (§4.3), from statistics gathered hop by hop.

The templates take turns, so every hop does the same small share of the work.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, load, splat, store
from rtsep.engine.jit.vector_math import power
from rtsep.engine.nmf.dictionary import END, FIRST, Dictionary, atoms_of, build_atoms, normalise, templates_in
from rtsep.engine.nmf.online import Solver, find_gradient, is_kullback_leibler

f32 = np.float32

# All four were chosen on the benchmark.
_WIDTH = 48  # bands either side: any narrower, and one source's EQ learns another's notes
_PRIOR_SECONDS = f32(0.002)  # of evidence for no change
_DECAY = f32(0.1)  # of the curve toward flat, in each update
_LARGEST_GAIN = f32(4)  # 12 dB, either way

# All four were chosen on the benchmark.
_HEARD_ABOVE = f32(2e-3)  # an atom with less of H than this teaches nothing
_INERTIA = f32(0.3)  # seconds of a template sounding alone that move it half way
_MOST_CHANGE = f32(4)  # a block may ask for this factor, up or down, in any band
_M_ANCHOR = f32(0.3)  # the share of a flat M in each of its updates
_ROWS = 384  # of statistics, for each source: a block seldom hears more of its atoms


class EqStatistics(NamedTuple):
    """Each source's EQ: one broad curve that all its templates share.

    A template hears only its own few notes, but the EQ learns from them all, and soon matches a new microphone.
    """

    observed: Floats  # (sources, bands): Σ its part of V over this block, in seconds
    modelled: Floats  # likewise of Λ
    smoothing: Floats  # (2 × bands,): a triangle, centred on BANDS


def make_eq_statistics(sources: int) -> EqStatistics:
    return EqStatistics(
        observed=aligned_zeros(sources, BANDS),
        modelled=aligned_zeros(sources, BANDS),
        smoothing=aligned(np.maximum(1 - abs(np.arange(-BANDS, BANDS)) / (_WIDTH + 1), 0)),
    )


@kernel
def gather_eq(
    statistics: EqStatistics, source: int, modelled: Floats, V: Floats, model: Floats, seconds: float
) -> None:
    """Add one hop of one source. `modelled` is its part of Λ in the newest frame."""
    for band in range(BANDS):
        statistics.modelled[source, band] += modelled[band] * f32(seconds)
        statistics.observed[source, band] += modelled[band] * f32(seconds) * V[band] / (model[band] + f32(1e-9))


@kernel
def update_eq(statistics: EqStatistics, source: int, eq: Floats) -> None:
    """Take half a Kullback-Leibler update of a source's eq, smoothed over bands, and clear its statistics."""
    observed, modelled = statistics.observed[source], statistics.modelled[source]
    for band in range(BANDS):
        up, down, weights = _PRIOR_SECONDS, _PRIOR_SECONDS, statistics.smoothing[BANDS - band :]
        for near in range(BANDS):
            up, down = up + weights[near] * observed[near], down + weights[near] * modelled[near]
        kept = power(eq[band], f32(1) - _DECAY * (f32(1) - _PRIOR_SECONDS / down))
        eq[band] = min(max(kept * np.sqrt(up / down), f32(1) / _LARGEST_GAIN), _LARGEST_GAIN)
    zero(observed)
    zero(modelled)


class Adaptation(NamedTuple):
    block_hops: int
    anchors: tuple[Floats, Floats]  # the starting W lies among these templates
    anchor_of: Ints  # (templates, 2): which of them has it, and where
    anchor_weight: Floats  # (templates,): the anchor's share in every update
    evidence: Floats  # (atoms,): Σ H over this block, in seconds
    heard_seconds: Floats  # (templates,): all the evidence that each has had
    row_of: Ints  # (atoms,): of the two below, while it has evidence
    free_rows: Ints  # how many are taken, and then a stack of those that are not
    numerators: Floats  # (rows, τ, bands): Σ H × numerator
    denominators: Floats  # likewise; empty under Kullback-Leibler, where each would equal the evidence
    clock: Ints  # (1,): hops into the block
    up: Floats  # (τ, bands), scratch
    down: Floats
    eq_statistics: EqStatistics


def make_adaptation(
    dictionary: Dictionary, solver: Solver, anchors: tuple[Floats, Floats], block_hops: int
) -> Adaptation:
    (atoms, *shape), rows = dictionary.packed_atoms.shape, _ROWS * len(dictionary.slot_of)
    return Adaptation(
        block_hops=block_hops,
        anchors=anchors,
        anchor_of=np.outer(range(len(dictionary.W)), [0, 1]).astype(np.int64),
        anchor_weight=aligned_zeros(len(dictionary.W)),
        evidence=aligned_zeros(atoms),
        heard_seconds=aligned_zeros(len(dictionary.W)),
        row_of=np.zeros(atoms, np.int64),
        free_rows=np.array([0, *range(rows)], np.int64),
        numerators=aligned_zeros(rows, *shape),
        denominators=aligned_zeros(0 if is_kullback_leibler(solver.cost) else rows, *shape),
        clock=np.zeros(1, np.int64),
        up=aligned_zeros(*shape),
        down=aligned_zeros(*shape),
        eq_statistics=make_eq_statistics(len(dictionary.slot_of)),
    )


@kernel
def gather(adaptation: Adaptation, solver: Solver, dictionary: Dictionary, spectra: Floats, seconds: float) -> None:
    """Add this hop, counting as `seconds` of evidence, to the block's statistics.

    `spectra` are each source's part of Λ in the newest frame.
    """
    find_gradient(solver, dictionary)
    for source in members(dictionary.roster):
        gather_eq(adaptation.eq_statistics, source, spectra[source], solver.V, solver.model, seconds)
    for atom in solver.active_set[: solver.active_count[0]]:
        if solver.H[atom] > _HEARD_ABOVE and _has_row(adaptation, atom, dictionary.roster[0]):
            weight = solver.H[atom] * f32(seconds)
            adaptation.evidence[atom] += weight
            _accumulate(adaptation.numerators[adaptation.row_of[atom]], weight, solver.numerator)
            if len(adaptation.denominators):
                _accumulate(adaptation.denominators[adaptation.row_of[atom]], weight, solver.denominator)


@inner
def _has_row(adaptation: Adaptation, atom: int, sources: int) -> bool:
    """An atom takes a row with its first evidence, if one is left."""
    free = adaptation.free_rows
    if adaptation.evidence[atom] == 0:
        if free[0] >= _ROWS * sources:
            return False
        free[0] += 1
        row = adaptation.row_of[atom] = free[free[0]]
        zero(adaptation.numerators[row])
        zero(adaptation.denominators[row : row + 1])
    return True


@inner
def _give_up_row(adaptation: Adaptation, atom: int) -> None:
    if adaptation.evidence[atom] > 0:
        free, adaptation.evidence[atom] = adaptation.free_rows, 0
        free[free[0]] = adaptation.row_of[atom]
        free[0] -= 1


@inner
def drop_statistics(adaptation: Adaptation, dictionary: Dictionary, source: int) -> None:
    """Before a source leaves its slot."""
    for template in templates_in(dictionary, dictionary.slot_of[source]):
        for atom in atoms_of(dictionary, template):
            _give_up_row(adaptation, atom)
    zero(adaptation.eq_statistics.observed[source])
    zero(adaptation.eq_statistics.modelled[source])


@inner
def _accumulate(sums: Floats, weight: np.float32, values: Floats) -> None:
    for k in range(0, len(values), LANES):
        store(sums, k, load(sums, k) + splat(weight) * load(values, k))


@kernel
def update_due_templates(adaptation: Adaptation, solver: Solver, dictionary: Dictionary) -> None:
    due = adaptation.clock[0]  # counted through the sources' slots
    for source in members(dictionary.roster):
        slot = dictionary.slot_of[source]
        first, end = dictionary.template_span[slot, FIRST], dictionary.template_span[slot, END]
        if adaptation.clock[0] == 0:
            update_eq(adaptation.eq_statistics, source, dictionary.eq[slot])
        while first + due < end:
            update_template(adaptation, dictionary, first + due, solver.cost.exponent)
            if solver.likelihood[dictionary.atom_span[first + due, FIRST]] > 0:
                build_atoms(dictionary, first + due)
            due += adaptation.block_hops
        due -= end - first
    adaptation.clock[0] = (adaptation.clock[0] + 1) % adaptation.block_hops


@kernel
def update_template(adaptation: Adaptation, dictionary: Dictionary, template: int, exponent: float) -> None:
    """Move W toward W ⊙ (Σ shiftᵀ numerator Hᵀ / Σ shiftᵀ denominator Hᵀ), Tygel 4.4, blended with its anchor."""
    W, up, down = dictionary.W[template], adaptation.up, adaptation.down
    anchor = adaptation.anchors[adaptation.anchor_of[template, 0]][adaptation.anchor_of[template, 1]]
    evidence = f32(0)
    for atom in atoms_of(dictionary, template):
        if adaptation.evidence[atom] > 0:
            evidence += adaptation.evidence[atom]
            _spend_statistics(adaptation, dictionary, atom, dictionary.eq[dictionary.slot[template]], exponent)
    if evidence == 0:
        return
    adaptation.heard_seconds[template] += evidence
    step, anchor_weight = evidence / (evidence + _INERTIA), adaptation.anchor_weight[template]
    for frame in range(len(W)):
        for band in range(BANDS):
            up[frame, band] = W[frame, band] * _factor(up[frame, band], down[frame, band], exponent)
    normalise(up)
    for frame in range(len(W)):
        for band in range(BANDS):
            aim = anchor_weight * anchor[frame, band] + (f32(1) - anchor_weight) * up[frame, band]
            W[frame, band] += step * (aim - W[frame, band])
            up[frame, band] = down[frame, band] = 0


@inner
def _factor(up: np.float32, down: np.float32, exponent: float) -> np.float32:
    ratio = (up + f32(1e-20)) / (down + f32(1e-20))
    return power(min(max(ratio, f32(1) / _MOST_CHANGE), _MOST_CHANGE), f32(exponent))


@inner
def _spend_statistics(adaptation: Adaptation, dictionary: Dictionary, atom: int, eq: Floats, exponent: float) -> None:
    """Shift one atom's statistics back onto its template, update its M (Tygel 4.16), and clear them."""
    origin, weights = dictionary.shift_from[dictionary.shift[atom]], dictionary.shift_weights[dictionary.shift[atom]]
    evidence, row = adaptation.evidence[atom], adaptation.row_of[atom]
    step = evidence / (evidence + _INERTIA)
    for frame in range(len(adaptation.up)):
        for band in range(BANDS):
            up, down = adaptation.numerators[row, frame, band], evidence
            if len(adaptation.denominators):
                down = adaptation.denominators[row, frame, band]
            gain = eq[band]
            if len(dictionary.M):
                m = dictionary.M[atom, frame, band]
                aim = _M_ANCHOR + (f32(1) - _M_ANCHOR) * m * _factor(up, down, exponent)
                dictionary.M[atom, frame, band] = min(m + step * (aim - m), _MOST_CHANGE)
                gain *= m
            for side in range(2):
                adaptation.up[frame, origin[band] + side] += weights[side, band] * gain * up
                adaptation.down[frame, origin[band] + side] += weights[side, band] * gain * down
    _give_up_row(adaptation, atom)
