"""The network's sizes, and its trained weights. Every matrix is (inputs, outputs), and every bias a row."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.simd import aligned

WEIGHTS = Path(__file__).with_name("weights.npz")

CHANNELS = 16  # at each band and each pitch
PATCHES = 16  # of neighbouring bands, and as many of neighbouring pitches; each becomes a token
TOKENS, TOKEN_SIZE = 2 * PATCHES, 64
BLOCKS, HEADS = 3, 4


class AxisWeights(NamedTuple):
    """Into the tokens from the bands or the pitches, and out again."""

    local: Floats  # (inputs, CHANNELS)
    local_bias: Floats
    embed: Floats  # (patch × CHANNELS, TOKEN_SIZE)
    expand: Floats  # (TOKEN_SIZE, patch × CHANNELS)
    expand_bias: Floats
    skip: Floats  # (CHANNELS, CHANNELS)
    head: Floats  # (CHANNELS, CHANNELS), of which the first few outputs are used
    head_bias: Floats


class BlockWeights(NamedTuple):
    """Each is stacked over the blocks."""

    mix: Floats  # (HEADS, TOKENS, TOKENS): across the tokens
    own: Floats  # (TOKEN_SIZE, TOKEN_SIZE)
    common: Floats  # (TOKEN_SIZE, TOKEN_SIZE): of the mean over the sources
    bias: Floats  # (TOKENS, TOKEN_SIZE)
    gates: Floats  # (TOKEN_SIZE, 3 TOKEN_SIZE): the update gate, the candidate state and the direct path
    gates_bias: Floats


class Weights(NamedTuple):
    bands: AxisWeights
    pitches: AxisWeights
    positions: Floats  # (TOKENS, TOKEN_SIZE)
    traits: Floats  # (FLAGS, TOKEN_SIZE)
    blocks: BlockWeights


@functools.cache
def load_weights(path: Path = WEIGHTS) -> Weights:
    with np.load(path) as stored:
        arrays = {name: aligned(array) for name, array in stored.items()}
    return Weights(
        bands=AxisWeights(**{name: arrays[f"bands.{name}"] for name in AxisWeights._fields}),
        pitches=AxisWeights(**{name: arrays[f"pitches.{name}"] for name in AxisWeights._fields}),
        positions=arrays["positions"],
        traits=arrays["traits"],
        blocks=BlockWeights(**{name: arrays[f"blocks.{name}"] for name in BlockWeights._fields}),
    )
