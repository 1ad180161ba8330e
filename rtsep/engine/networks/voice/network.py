"""The network, one step at a time. tools/training/voice/network.py is the same network in PyTorch.

It is a U-Net along the spectrum. On the way down and on the way up, each level has a block that looks at each place's
neighbours, across all the places to find harmonics, and back in time by a minimal GRU (Feng and others, 2024):

    a = relu(convolve(x) + M x + b)         h ← h + sigmoid(a Z) (a C - h)         x ← x + h

The lowest level says whether a voice is there at all, and the top gives its share of each band. There is a share for
each of several ages, since a mask serves older audio at a longer latency, and newer audio while it waits for the next.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.matrices import NO_FLOOR, affine
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.networks.refiner.axes import REFINED_BANDS
from rtsep.engine.networks.voice.weights import AGES, CHANNELS, CUES, LEVELS, Block, Layer, Weights

f32 = np.float32

_RELU = f32(0)
_YOUNGEST, _OLDEST = AGES[0], AGES[-1]


class Activations(NamedTuple):
    """Of one level."""

    padded: Floats  # (places + 2, channels): x, between two rows of zeros
    memory: Floats  # (2, places × channels): h, on the way down and on the way up
    scratch: Floats  # (3, places × channels)


class VoiceNetwork(NamedTuple):
    weights: Weights
    cues: Floats  # (bands + 2, CHANNELS): the last few frames, oldest first, likewise padded
    levels: tuple[Activations, ...]  # at each band, and then at each of the LEVELS
    logits: Floats  # (bands, CHANNELS): of the voice's share, at each of the AGES
    presence: Floats  # (1,): the chance of a voice


def make_voice_network(weights: Weights) -> VoiceNetwork:
    def level(places: int, channels: int) -> Activations:
        size = places * channels
        return Activations(aligned_zeros(places + 2, channels), aligned_zeros(2, size), aligned_zeros(3, size))

    return VoiceNetwork(
        weights=weights,
        cues=aligned_zeros(REFINED_BANDS + 2, CHANNELS),
        levels=tuple(level(*size) for size in ((REFINED_BANDS, CHANNELS), *LEVELS)),
        logits=aligned_zeros(REFINED_BANDS, CHANNELS),
        presence=aligned_zeros(1),
    )


@kernel
def add_cues(network: VoiceNetwork, mixture: Floats) -> None:
    """Take the next frame of `Cues.mixture`."""
    for band in range(REFINED_BANDS):
        row = network.cues[band + 1]
        copy(row[CUES:], row)
        for cue in range(CUES):
            row[CHANNELS - CUES + cue] = mixture[cue, band]


@kernel
def find_voice(network: VoiceNetwork) -> None:
    """Fill the logits and the presence."""
    weights, levels, top, plain = network.weights, network.levels, network.levels[0], boolean(False)
    _convolve(weights.first, network.cues, weights.first.bias, top.padded[1:-1])
    for depth in range(len(LEVELS)):
        layers, above, level = weights.levels[depth], levels[depth], levels[depth + 1]
        affine(above.padded[1:], plain, layers.down.matrix, layers.down.bias, NO_FLOOR, level.padded[1:-1])
        _block(layers.encoder, level, level.memory[0])
    for depth in range(len(LEVELS) - 1, -1, -1):
        layers, above, level = weights.levels[depth], levels[depth], levels[depth + 1]
        _block(layers.decoder, level, level.memory[1])
        affine(level.padded[1:], plain, layers.up.matrix, layers.up.bias, NO_FLOOR, above.scratch[0])
        _add(above.scratch[0], above.padded[1:])
    _convolve(weights.last, top.padded, weights.last.bias, top.scratch[:1])
    affine(top.scratch, plain, weights.shares.matrix, weights.shares.bias, NO_FLOOR, network.logits)
    logit, lowest = weights.presence.bias[0, 0], levels[-1].padded[1:]
    for k in range(len(weights.presence.matrix)):
        logit += weights.presence.matrix[k, 0] * lowest.flat[k]
    network.presence[0] = sigmoid(logit)


@kernel
def logits_at(network: VoiceNetwork, age: float, out: Floats) -> None:
    """For audio that was `age` frames old when the network last ran. Bands above its own follow its highest."""
    place = f32(min(max(age, _YOUNGEST), _OLDEST) - _YOUNGEST)
    for band in range(len(out)):
        younger, older = network.logits[min(band, REFINED_BANDS - 1), int(place) :][:2]
        out[band] = younger + (place - f32(int(place))) * (older - younger)


@inner
def _block(block: Block, level: Activations, h: Floats) -> None:
    x, a, z, c, plain = level.padded[1:-1], level.scratch[:1], level.scratch[1], level.scratch[2], boolean(False)
    affine(block.mix, plain, x, block.neighbours.bias, NO_FLOOR, a)
    _convolve(block.neighbours, level.padded, a, a)
    affine(a, plain, block.update.matrix, block.update.bias, NO_FLOOR, z)
    affine(a, plain, block.candidate.matrix, block.candidate.bias, NO_FLOOR, c)
    for k in range(len(h)):
        h[k] += sigmoid(z[k]) * (c[k] - h[k])
    _add(h, x)


@inner
def _convolve(layer: Layer, padded: Floats, start: Floats, out: Floats) -> None:
    """out = relu(start + each place and its two neighbours, through the layer's matrix)."""
    channels = padded.shape[1]
    for tap in range(3):
        matrix, floor = layer.matrix[tap * channels : (tap + 1) * channels], _RELU if tap == 2 else NO_FLOOR
        affine(padded[tap:], boolean(False), matrix, out if tap else start, floor, out)


@inner
def _add(values: Floats, sums: Floats) -> None:
    for k in range(len(values)):
        sums.flat[k] += values[k]
