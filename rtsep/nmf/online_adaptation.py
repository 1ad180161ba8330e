"""W, once a block: Tygel's online algorithm (§4.3), from statistics gathered hop by hop.

The templates take turns, so every hop does the same small share of the work.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.dsp.bands import BANDS
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.simd import LANES, aligned, aligned_zeros, load, splat, store
from rtsep.jit.vector_math import power
from rtsep.nmf.dictionary import Dictionary, build_atoms, normalise
from rtsep.nmf.eq import EqStatistics, gather_eq, make_eq_statistics, update_eq
from rtsep.nmf.online import Solver, find_gradient, is_kullback_leibler

f32 = np.float32

# All four were chosen on the benchmark.
_HEARD_ABOVE = f32(2e-3)  # an atom with less of H than this teaches nothing
_INERTIA = f32(0.3)  # seconds of a template sounding alone that move it half way
_MOST_CHANGE = f32(4)  # a block may ask for this factor, up or down, in any band
_M_ANCHOR = f32(0.3)  # the share of a flat M in each of its updates
_SHARE_FLOOR = f32(0.05)  # of Λ, so that two tiny shares do not make a large ratio


class Adaptation(NamedTuple):
    block_hops: int
    anchors: Floats  # the starting W
    hold: Floats  # (templates,): the anchor's share in every update
    evidence: Floats  # (atoms,): Σ H over this block, in seconds
    heard_seconds: Floats  # (templates,): all the evidence that each has had
    numerators: Floats  # like atoms: Σ H × numerator
    denominators: Floats  # likewise; empty under Kullback-Leibler, where each would equal the evidence
    clock: Ints  # (1,): hops into the block
    numerator: Floats  # (τ × bands,), scratch
    up: Floats  # (τ, bands), scratch
    down: Floats
    eq_statistics: EqStatistics


def make_adaptation(dictionary: Dictionary, solver: Solver, hold: Floats, block_hops: int) -> Adaptation:
    atoms, *shape = dictionary.packed_atoms.shape
    return Adaptation(
        block_hops=block_hops,
        anchors=aligned(dictionary.W),
        hold=aligned(hold),
        evidence=aligned_zeros(atoms),
        heard_seconds=aligned_zeros(len(dictionary.W)),
        numerators=aligned_zeros(atoms, *shape),
        denominators=aligned_zeros(0 if is_kullback_leibler(solver.cost) else atoms, *shape),
        clock=np.zeros(1, np.int64),
        numerator=aligned_zeros(len(solver.V)),
        up=aligned_zeros(*shape),
        down=aligned_zeros(*shape),
        eq_statistics=make_eq_statistics(len(dictionary.eq)),
    )


@kernel
def gather(
    adaptation: Adaptation, solver: Solver, dictionary: Dictionary, modelled: Floats, believed: Floats, seconds: float
) -> None:
    """Add this hop, counting as `seconds` of evidence, to the block's statistics.

    `modelled` is each source's part of Λ in the newest frame. `believed` is the same as a better judge would share it
    out: each source learns from that part of V.
    """
    find_gradient(solver, dictionary)
    gather_eq(adaptation.eq_statistics, modelled, believed, solver.V, solver.model, seconds)
    source, numerator = -1, adaptation.numerator
    for atom in solver.active_set[: solver.active_count[0]]:
        if solver.H[atom] > _HEARD_ABOVE:
            if dictionary.source[atom] != source:
                source = dictionary.source[atom]
                _reweigh(solver.numerator, solver.model, modelled[source], believed[source], numerator)
            weight = solver.H[atom] * f32(seconds)
            adaptation.evidence[atom] += weight
            _accumulate(adaptation.numerators[atom], weight, numerator)
            if len(adaptation.denominators):
                _accumulate(adaptation.denominators[atom], weight, solver.denominator)


@inner
def _reweigh(numerator: Floats, model: Floats, modelled: Floats, believed: Floats, out: Floats) -> None:
    for first in range(0, len(out), BANDS):
        for band in range(0, BANDS, LANES):
            floor = splat(_SHARE_FLOOR) * load(model, band) + splat(1e-20)
            ratio = (load(believed, band) + floor) / (load(modelled, band) + floor)
            store(out, first + band, ratio * load(numerator, first + band))


@inner
def _accumulate(sums: Floats, weight: np.float32, values: Floats) -> None:
    for k in range(0, len(values), LANES):
        store(sums, k, load(sums, k) + splat(weight) * load(values, k))


@kernel
def update_due_templates(adaptation: Adaptation, dictionary: Dictionary, exponent: float) -> None:
    if adaptation.clock[0] == 0:
        update_eq(adaptation.eq_statistics, dictionary.eq)
    for template in range(adaptation.clock[0], len(dictionary.W), adaptation.block_hops):
        update_template(adaptation, dictionary, template, exponent)
        build_atoms(dictionary, template)
    adaptation.clock[0] = (adaptation.clock[0] + 1) % adaptation.block_hops


@kernel
def update_template(adaptation: Adaptation, dictionary: Dictionary, template: int, exponent: float) -> None:
    """Move W toward W ⊙ (Σ shiftᵀ numerator Hᵀ / Σ shiftᵀ denominator Hᵀ), Tygel 4.4, blended with its anchor."""
    W, anchor, up, down = dictionary.W[template], adaptation.anchors[template], adaptation.up, adaptation.down
    evidence = f32(0)
    for atom in range(dictionary.first_atom[template], dictionary.first_atom[template + 1]):
        if adaptation.evidence[atom] > 0:
            evidence += adaptation.evidence[atom]
            _spend_statistics(adaptation, dictionary, atom, exponent)
    if evidence == 0:
        return
    adaptation.heard_seconds[template] += evidence
    step, hold = evidence / (evidence + _INERTIA), adaptation.hold[template]
    for frame in range(len(W)):
        for band in range(BANDS):
            up[frame, band] = W[frame, band] * _factor(up[frame, band], down[frame, band], exponent)
    normalise(up)
    for frame in range(len(W)):
        for band in range(BANDS):
            aim = hold * anchor[frame, band] + (f32(1) - hold) * up[frame, band]
            W[frame, band] += step * (aim - W[frame, band])
            up[frame, band] = down[frame, band] = 0


@inner
def _factor(up: np.float32, down: np.float32, exponent: float) -> np.float32:
    ratio = (up + f32(1e-20)) / (down + f32(1e-20))
    return power(min(max(ratio, f32(1) / _MOST_CHANGE), _MOST_CHANGE), f32(exponent))


@inner
def _spend_statistics(adaptation: Adaptation, dictionary: Dictionary, atom: int, exponent: float) -> None:
    """Shift one atom's statistics back onto its template, update its M (Tygel 4.16), and clear them."""
    origin, weights = dictionary.shift_from[dictionary.shift[atom]], dictionary.shift_weights[dictionary.shift[atom]]
    evidence, eq = adaptation.evidence[atom], dictionary.eq[dictionary.source[atom]]
    step = evidence / (evidence + _INERTIA)
    for frame in range(len(adaptation.up)):
        for band in range(BANDS):
            up, down = adaptation.numerators[atom, frame, band], evidence
            adaptation.numerators[atom, frame, band] = 0
            if len(adaptation.denominators):
                down = adaptation.denominators[atom, frame, band]
                adaptation.denominators[atom, frame, band] = 0
            gain = eq[band]
            if len(dictionary.M):
                m = dictionary.M[atom, frame, band]
                aim = _M_ANCHOR + (f32(1) - _M_ANCHOR) * m * _factor(up, down, exponent)
                dictionary.M[atom, frame, band] = min(m + step * (aim - m), _MOST_CHANGE)
                gain *= m
            for side in range(2):
                adaptation.up[frame, origin[band] + side] += weights[side, band] * gain * up
                adaptation.down[frame, origin[band] + side] += weights[side, band] * gain * down
    adaptation.evidence[atom] = 0
