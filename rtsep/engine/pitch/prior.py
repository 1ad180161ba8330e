"""The prior on H: from the notes heard to the tables e, t and w of `nmf.online`, for each source s and pitch p.

With n[p] the detector's chance of a note, and q[s, p] the tracker's chance that s plays within a step of p:

    one note at a time    b = max(q, ρ b)                      e = α (n + n₀)
    chords                b = max(n (1 - y Σ q) + n₀, ρ b)     e = α b
    both                  t = β b / (3 S Σπ)                   w = min(b + b₀, 1) ^ γ

b is the belief that s plays p, which fades by ρ a step. α, β, b₀ and γ are the `PriorWeights`. Dividing t by the
likelihood π of the atoms at that pitch gives each of the S sources' tracked notes an equal start.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, capacity, members
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.vector_math import exp, power
from rtsep.engine.nmf.online import Solver
from rtsep.engine.pitch.detector import ANY
from rtsep.engine.pitch.tracker import Tracker, make_tracker, track

f32 = np.float32

# All were chosen on the benchmark.
_RELEASE = f32(0.5)  # ρ: a note that has ended is still in the window
_NOTE_FLOOR = f32(0.03)  # n₀: the detector misses some notes
_YIELDING = f32(0.9)  # y: how far chords leave a note to the voice that has it
_LEAST_BELIEF = f32(0.003)  # anything less is 0, which keeps the active set small
_CLAIM_FLOOR = f32(0.01)  # of H: so little says nothing of who plays
_LEAST_LIKELIHOOD = 1e-3  # added to Σπ where atoms enter untracked too, since π there may be tiny


class PriorWeights(NamedTuple):
    detected_entry: float  # α: how freely atoms enter wherever a note is detected
    tracked_entry: float  # β: how freely they enter where the source is tracked
    belief_floor: float  # b₀: 1 ignores the tracker, and 0 allows only what it finds
    exponent: float  # γ


class Prior(NamedTuple):
    roster: Roster  # of the sources
    weights: Floats  # (sources, 4, pitches): the PriorWeights
    tracked: Ints  # (sources,): 1 for one of the tracker's voices
    entry_scale: Floats  # (sources, pitches): 1 / (3 S Σπ)
    chance: Floats  # (pitches,): n
    unclaimed: Floats  # (pitches,): n (1 - y Σ q)
    belief: Floats  # (sources, pitches): b
    activations: Floats  # (sources, pitches + 1): the last H, by pitch
    claims: Floats  # (sources, pitches): a voice's part of that, against an even share
    presence: Floats  # (sources,): scales q; it is under 1 for a singer whom the voice network does not hear
    tracker: Tracker


def make_prior(roster: Roster) -> Prior:
    sources = capacity(roster)
    return Prior(
        roster=roster,
        weights=aligned_zeros(sources, len(PriorWeights._fields), PITCHES),
        tracked=np.zeros(sources, np.int64),
        entry_scale=aligned_zeros(sources, PITCHES),
        chance=aligned_zeros(PITCHES),
        unclaimed=aligned_zeros(PITCHES),
        belief=aligned_zeros(sources, PITCHES),
        activations=aligned_zeros(sources, PITCHES + 1),
        claims=aligned_zeros(sources, PITCHES),
        presence=aligned(np.ones(sources)),
        tracker=make_tracker(sources),
    )


@inner
def scale_entries(prior: Prior, solver: Solver) -> None:
    """Once the weights and the atoms' likelihoods are set."""
    by_cell = prior.activations
    zero(by_cell)
    for atom in members(solver.allowed):
        by_cell.flat[solver.cell[atom]] += solver.likelihood[atom]
    for source in members(prior.roster):
        for pitch in range(PITCHES):
            least = _LEAST_LIKELIHOOD * prior.weights[source, 0, pitch] + 1e-12
            prior.entry_scale[source, pitch] = 1 / (3 * prior.roster[0] * (by_cell[source, pitch] + least))
    zero(by_cell)


@kernel
def update_prior(prior: Prior, logits: Floats, solver: Solver) -> None:
    """Take one step of the note detector, and set the solver's tables."""
    for pitch in range(PITCHES):
        prior.chance[pitch] = f32(1) / (f32(1) + exp(-logits[ANY, pitch]))
    if prior.tracker.voices[0]:
        _find_claims(prior)
        track(prior.tracker, logits, prior.claims)
    _find_unclaimed(prior)
    for source in members(prior.roster):
        belief, weights = prior.belief[source], prior.weights[source]
        if not prior.tracked[source]:
            for pitch in range(PITCHES):
                belief[pitch] = max(prior.unclaimed[pitch] + _NOTE_FLOOR, _RELEASE * belief[pitch])
                solver.detected_entry[source, pitch] = weights[0, pitch] * belief[pitch]
        else:
            now, present = prior.tracker.posterior[source], prior.presence[source]
            for pitch in range(1, PITCHES - 1):
                tracked = max(present * (now[pitch - 1] + now[pitch] + now[pitch + 1]), _RELEASE * belief[pitch])
                belief[pitch] = tracked if tracked > _LEAST_BELIEF else f32(0)
            for pitch in range(PITCHES):
                solver.detected_entry[source, pitch] = weights[0, pitch] * (prior.chance[pitch] + _NOTE_FLOOR)
        for pitch in range(PITCHES):
            solver.tracked_entry[source, pitch] = weights[1, pitch] * belief[pitch] * prior.entry_scale[source, pitch]
        for pitch in range(PITCHES):
            floored = min(belief[pitch] + weights[2, pitch], f32(1))
            solver.prior_weight[source, pitch] = power(floored, weights[3, pitch]) if floored > 0 else f32(0)


@kernel
def sum_activations(prior: Prior, solver: Solver) -> None:
    """Add up the solver's H by source and pitch."""
    zero(prior.activations)
    for atom in solver.active_set[: solver.active_count[0]]:
        prior.activations.flat[solver.cell[atom]] += solver.H[atom]


@inner
def _find_unclaimed(prior: Prior) -> None:
    now = prior.tracker.posterior
    for pitch in range(1, PITCHES - 1):
        taken = f32(0)
        for voice in members(prior.tracker.voices):
            taken += prior.presence[voice] * (now[voice, pitch - 1] + now[voice, pitch] + now[voice, pitch + 1])
        prior.unclaimed[pitch] = prior.chance[pitch] * (f32(1) - _YIELDING * min(taken, f32(1)))


@inner
def _find_claims(prior: Prior) -> None:
    H, sources = prior.activations, members(prior.roster)
    for pitch in range(1, PITCHES - 1):
        total = f32(0)
        for source in sources:
            total += H[source, pitch - 1] + H[source, pitch] + H[source, pitch + 1]
        for voice in members(prior.tracker.voices):
            own = H[voice, pitch - 1] + H[voice, pitch] + H[voice, pitch + 1]
            prior.claims[voice, pitch] = (own + _CLAIM_FLOOR) / (total / f32(len(sources)) + _CLAIM_FLOOR)
