"""The network's sizes, and its trained weights. Every matrix is (inputs, outputs)."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.simd import aligned

WEIGHTS = Path(__file__).with_name("weights.npz")

FRAME_SECONDS = 0.01125  # from one frame of cues to the next; the network runs at every second one
CUES, FRAMES = 4, 4  # it reads the first rows of Cues.mixture, in the newest frames
CHANNELS = CUES * FRAMES  # at each band
LEVELS = ((112, 32), (28, 64), (4, 128))  # of the U-Net: places along the spectrum, and channels at each
AGES = range(-1, 5)  # of the outputs: frames from the middle of the audio that each describes to the newest sample


class Layer(NamedTuple):
    matrix: Floats
    bias: Floats  # one row for all places, or a row for each


class Block(NamedTuple):
    mix: Floats  # (places, places), outputs first
    neighbours: Layer
    update: Layer
    candidate: Layer


class Level(NamedTuple):
    down: Layer
    encoder: Block
    decoder: Block
    up: Layer


class Weights(NamedTuple):
    first: Layer
    levels: tuple[Level, ...]
    last: Layer
    shares: Layer  # padded to CHANNELS outputs
    presence: Layer


@functools.cache
def load_weights(path: Path = WEIGHTS) -> Weights:
    with np.load(path) as stored:
        arrays = {name: aligned(array) for name, array in stored.items()}

    def layer(name: str) -> Layer:
        return Layer(arrays[f"{name}.matrix"], arrays[f"{name}.bias"])

    def block(name: str) -> Block:
        return Block(arrays[f"{name}.mix"], *(layer(f"{name}.{part}") for part in Block._fields[1:]))

    def level(name: str) -> Level:
        return Level(layer(f"{name}.down"), block(f"{name}.encoder"), block(f"{name}.decoder"), layer(f"{name}.up"))

    levels = tuple(level(f"levels.{depth}") for depth in range(len(LEVELS)))
    return Weights(layer("first"), levels, layer("last"), layer("shares"), layer("presence"))
