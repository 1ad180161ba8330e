"""The network, one step at a time. tools/training/network.py is the same network in PyTorch.

Patches of bands and of pitches become tokens x. Each block mixes across the tokens, as in an MLP-Mixer (Tolstikhin
and others, 2021), then across the sources, and then along time, by a minimal GRU (Feng and others, 2024):

    u = n + mix(n), where n = x / rms(x)        a = relu(u A + mean_over_sources(u) B + b)
    z, c, d = a G + g                           h ← ρ h + sigmoid(z) (c - ρ h)        x ← x + h + d

The tokens are then spread back over the bands and the pitches. A pitch acts on the bands of its harmonics:

    logit = 0.8 log(share + 0.02) + correction + Σ gate × comb(gain)         mask = softmax over the sources

The tokens are most of the work and change little while notes last, so they are held for several runs, or until an
onset. Between runs, the logits' first term still follows the shares.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, intp

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.matrices import NO_FLOOR, affine
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.roster import Roster, capacity, members
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, load, splat, store, total
from rtsep.engine.jit.vector_math import exp, log, sigmoid
from rtsep.engine.networks.refiner.axes import COMBS, REFINED_BANDS, REFINED_PITCHES, Combs, make_combs
from rtsep.engine.networks.refiner.cues import LONG, SHARE_FLOOR, Cues, is_onset
from rtsep.engine.networks.refiner.features import Features, fill_own, fill_shared, make_features
from rtsep.engine.networks.refiner.traits import Traits
from rtsep.engine.networks.refiner.weights import (
    BLOCKS,
    CHANNELS,
    HEADS,
    PATCHES,
    TOKEN_SIZE,
    TOKENS,
    AxisWeights,
    Weights,
)

f32 = np.float32

CORRECTION, EXCESS, FIRST_GATE = range(3)  # the bands' outputs
SHARE_WEIGHT = f32(0.8)
RMS_FLOOR = f32(1e-4)
TOKEN_PACES = 8  # the longest that the tokens are held, in the steps that the network was trained on
RETENTION = f32(0.96)  # ρ. It was trained on pieces of 9 s, and its slowest units would go on charging for a minute.
_RELU = f32(0)


class Scratch(NamedTuple):
    by_head: Floats  # (HEADS, TOKENS, TOKEN_SIZE / HEADS)
    head: Floats  # (TOKENS, TOKEN_SIZE / HEADS)
    mean: Floats  # (TOKENS, TOKEN_SIZE)
    common: Floats
    hidden: Floats
    gates: Floats  # (TOKENS, 3 TOKEN_SIZE)
    joined: Floats  # (bands, CHANNELS)
    band_outputs: Floats
    pitch_outputs: Floats  # (pitches, CHANNELS)
    total: Floats  # (bands,)


class Refiner(NamedTuple):
    weights: Weights
    heard: Floats  # (bands,): the mixture's log magnitudes when the tokens were last updated
    is_updating: Ints  # (1,): whether `begin_run` has begun another update
    combs: Combs
    features: Features
    by_band: Floats  # (sources, bands, CHANNELS)
    by_pitch: Floats  # (sources, pitches, CHANNELS)
    tokens: Floats  # (sources, TOKENS, TOKEN_SIZE): x
    mixed: Floats  # likewise: u
    expanded_bands: Floats  # the tokens, spread back like by_band
    expanded_pitches: Floats
    corrections: Floats  # (sources, bands): the logits, but for their first term
    memory: Floats  # (BLOCKS, sources, TOKENS, TOKEN_SIZE): ρ h
    masks: Floats  # (sources, bands)
    excess: Floats  # (sources, bands): each one's magnitude, less the masked mixture's, against the mixture's
    scratch: Scratch


def make_refiner(weights: Weights, roster: Roster, substeps: int) -> Refiner:
    """It is run `substeps` times in the time that it was trained to take for one run."""
    sources = capacity(roster)
    return Refiner(
        weights=weights,
        heard=aligned_zeros(REFINED_BANDS),
        is_updating=np.zeros(1, np.int64),
        combs=make_combs(),
        features=make_features(roster, substeps),
        by_band=aligned_zeros(sources, REFINED_BANDS, CHANNELS),
        by_pitch=aligned_zeros(sources, REFINED_PITCHES, CHANNELS),
        tokens=aligned_zeros(sources, TOKENS, TOKEN_SIZE),
        mixed=aligned_zeros(sources, TOKENS, TOKEN_SIZE),
        expanded_bands=aligned_zeros(sources, REFINED_BANDS, CHANNELS),
        expanded_pitches=aligned_zeros(sources, REFINED_PITCHES, CHANNELS),
        corrections=aligned_zeros(sources, REFINED_BANDS),
        memory=aligned_zeros(BLOCKS, sources, TOKENS, TOKEN_SIZE),
        masks=aligned(np.full((sources, REFINED_BANDS), 1 / sources)),
        excess=aligned_zeros(sources, REFINED_BANDS),
        scratch=Scratch(
            by_head=aligned_zeros(HEADS, TOKENS, TOKEN_SIZE // HEADS),
            head=aligned_zeros(TOKENS, TOKEN_SIZE // HEADS),
            mean=aligned_zeros(TOKENS, TOKEN_SIZE),
            common=aligned_zeros(TOKENS, TOKEN_SIZE),
            hidden=aligned_zeros(TOKENS, TOKEN_SIZE),
            gates=aligned_zeros(TOKENS, 3 * TOKEN_SIZE),
            joined=aligned_zeros(REFINED_BANDS, CHANNELS),
            band_outputs=aligned_zeros(REFINED_BANDS, CHANNELS),
            pitch_outputs=aligned_zeros(REFINED_PITCHES, CHANNELS),
            total=aligned_zeros(REFINED_BANDS),
        ),
    )


@kernel
def refine(refiner: Refiner, cues: Cues, traits: Traits, run: int) -> None:
    """Fill refiner.masks and refiner.excess. `run` counts the calls."""
    begin_run(refiner, cues, traits, run)
    finish_run(refiner, cues, run)


@inner
def begin_run(refiner: Refiner, cues: Cues, traits: Traits, run: int) -> None:
    """About half of the work, so that a host's short periods can share it."""
    bands, pitches, features = refiner.weights.bands, refiner.weights.pitches, refiner.features
    sources, substep = members(features.roster), run % len(features.steps)
    fill_shared(features, cues, substep)
    for source in sources:
        fill_own(features, cues, traits, source, substep)
        affine(features.by_band, boolean(True), bands.local, bands.local_bias, _RELU, refiner.by_band[source])
        affine(features.by_pitch, boolean(True), pitches.local, pitches.local_bias, _RELU, refiner.by_pitch[source])
    if run % (TOKEN_PACES * len(features.steps)) == 0 or is_onset(cues, refiner.heard):
        copy(cues.mixture[LONG], refiner.heard)
        _embed(refiner, traits, sources)
        _block(refiner, intp(0), sources, substep == 0)
        refiner.is_updating[0] = True


@inner
def finish_run(refiner: Refiner, cues: Cues, run: int) -> None:
    bands, pitches, scratch = refiner.weights.bands, refiner.weights.pitches, refiner.scratch
    sources = members(refiner.features.roster)
    if refiner.is_updating[0]:
        for block in range(1, BLOCKS):
            _block(refiner, block, sources, run % len(refiner.features.steps) == 0)
        _expand(refiner, sources)
        refiner.is_updating[0] = False
    for source in sources:
        _decode(bands, refiner.expanded_bands[source], refiner.by_band[source], scratch.joined, scratch.band_outputs)
        _decode(
            pitches, refiner.expanded_pitches[source], refiner.by_pitch[source], scratch.joined, scratch.pitch_outputs
        )
        _find_corrections(refiner.combs, scratch.band_outputs, scratch.pitch_outputs, refiner.corrections[source])
        for band in range(REFINED_BANDS):
            refiner.excess[source, band] = scratch.band_outputs[band, EXCESS]
    follow_shares(refiner, cues)


@inner
def follow_shares(refiner: Refiner, cues: Cues) -> None:
    """Fill refiner.masks from the newest shares and the last corrections."""
    masks, sums, sources = refiner.masks, refiner.scratch.total, members(refiner.features.roster)
    zero(sums)
    for source in sources:
        for band in range(REFINED_BANDS):
            share = cues.shares[source, band] * cues.shares[source, band]
            masks[source, band] = exp(SHARE_WEIGHT * log(share + SHARE_FLOOR) + refiner.corrections[source, band])
            sums[band] += masks[source, band]
    for source in sources:
        for band in range(REFINED_BANDS):
            masks[source, band] = masks[source, band] / sums[band] + f32(1e-9)


@inner
def forget_source(refiner: Refiner, source: int) -> None:
    """For a strip that has been given another source. Until the network next runs, its share is not corrected."""
    zero(refiner.corrections[source])
    zero(refiner.expanded_bands[source])
    zero(refiner.expanded_pitches[source])
    zero(refiner.excess[source])
    for substep in range(len(refiner.features.steps)):
        zero(refiner.features.own_past[substep, source])
    for block in range(BLOCKS):
        zero(refiner.memory[block, source])


@inner
def _start_tokens(positions: Floats, embedding: Floats, flags: Floats, tokens: Floats) -> None:
    for column in range(0, TOKEN_SIZE, LANES):
        traits = splat(0)
        for flag in range(len(flags)):
            traits += splat(flags[flag]) * load(embedding, flag * TOKEN_SIZE + column)
        for at in range(column, tokens.size, TOKEN_SIZE):
            store(tokens, at, load(positions, at) + traits)


@inner
def _embed(refiner: Refiner, traits: Traits, sources: Ints) -> None:
    weights, bands, pitches, plain = refiner.weights, refiner.weights.bands, refiner.weights.pitches, boolean(False)
    for source in sources:
        tokens = refiner.tokens[source]
        _start_tokens(weights.positions, weights.traits, traits.flags[source], tokens)
        affine(refiner.by_band[source], plain, bands.embed, tokens[:PATCHES], NO_FLOOR, tokens[:PATCHES])
        affine(refiner.by_pitch[source], plain, pitches.embed, tokens[PATCHES:], NO_FLOOR, tokens[PATCHES:])


@inner
def _expand(refiner: Refiner, sources: Ints) -> None:
    bands, pitches, plain = refiner.weights.bands, refiner.weights.pitches, boolean(False)
    for source in sources:
        normal = refiner.mixed[source]
        _normalise(refiner.tokens[source], normal)
        affine(normal[:PATCHES], plain, bands.expand, bands.expand_bias, NO_FLOOR, refiner.expanded_bands[source])
        affine(normal[PATCHES:], plain, pitches.expand, pitches.expand_bias, NO_FLOOR, refiner.expanded_pitches[source])


@inner
def _decode(weights: AxisWeights, expanded: Floats, local: Floats, scratch: Floats, outputs: Floats) -> None:
    joined, plain = scratch[: len(local)], boolean(False)
    affine(local, plain, weights.skip, expanded, _RELU, joined)
    affine(joined, plain, weights.head, weights.head_bias, NO_FLOOR, outputs)


@inner
def _block(refiner: Refiner, block: int, sources: Ints, remembers: bool) -> None:
    """Only an update that `remembers` changes h, which thus moves no faster than it did in training."""
    weights, tokens, mixed, scratch = refiner.weights.blocks, refiner.tokens, refiner.mixed, refiner.scratch
    mean, hidden, gates, plain = scratch.mean, scratch.hidden, scratch.gates, boolean(False)
    for before in range(len(sources)):
        source = sources[before]
        u, kept = mixed[source], splat(before / (before + 1))
        _normalise(tokens[source], u)
        for head in range(HEADS):
            part = scratch.by_head[head]
            for token in range(TOKENS):
                store(part, token * LANES, load(u, token * TOKEN_SIZE + head * LANES))
            affine(weights.mix[block, head], plain, part, part, NO_FLOOR, scratch.head)
            for token in range(TOKENS):
                store(u, token * TOKEN_SIZE + head * LANES, load(scratch.head, token * LANES))
        for at in range(0, mean.size, LANES):
            store(mean, at, kept * load(mean, at) + (splat(1) - kept) * load(u, at))
    affine(mean, plain, weights.common[block], weights.bias[block], NO_FLOOR, scratch.common)
    for source in sources:
        affine(mixed[source], plain, weights.own[block], scratch.common, _RELU, hidden)
        affine(hidden, plain, weights.gates[block], weights.gates_bias[block], NO_FLOOR, gates)
        for token in range(TOKENS):
            x, h, row = tokens[source, token], refiner.memory[block, source, token], gates[token]
            for k in range(TOKEN_SIZE):
                row[k] = h[k] + sigmoid(row[k]) * (row[TOKEN_SIZE + k] - h[k])
                x[k] += row[k] + row[2 * TOKEN_SIZE + k]
            for k in range(TOKEN_SIZE if remembers else 0):
                h[k] = RETENTION * row[k]


@inner
def _normalise(tokens: Floats, out: Floats) -> None:
    for first in range(0, tokens.size, TOKEN_SIZE):
        squares = splat(0)
        for at in range(first, first + TOKEN_SIZE, LANES):
            squares += load(tokens, at) * load(tokens, at)
        scale = splat(f32(1) / np.sqrt(total(squares) / f32(TOKEN_SIZE) + RMS_FLOOR))
        for at in range(first, first + TOKEN_SIZE, LANES):
            store(out, at, scale * load(tokens, at))


@inner
def _find_corrections(combs: Combs, by_band: Floats, by_pitch: Floats, logits: Floats) -> None:
    for band in range(REFINED_BANDS):
        logits[band] = by_band[band, CORRECTION]
    entry = np.uint32(0)
    for comb in range(len(COMBS)):
        for band in range(REFINED_BANDS):
            gain = f32(0)
            while entry < combs.ends[comb, band]:
                gain += combs.weights[entry] * by_pitch[combs.pitches[entry], comb]
                entry += np.uint32(1)
            logits[band] += by_band[band, FIRST_GATE + comb] * gain
