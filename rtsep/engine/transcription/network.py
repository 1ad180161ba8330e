"""Three small trained perceptrons, for lines, chords and drums, which read the features of one key of one strip.

Each says, for every moment of the last quarter of a second, the chance that a note began then and the chance that one
was sounding. A stream acts on the newest answers. A file waits for the older ones, which have seen what came next.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.transcription.feature_history import FeatureHistory
from rtsep.engine.transcription.features import gather, make_taps
from rtsep.engine.transcription.view import KINDS

WEIGHTS = Path(__file__).with_name("weights.npz")
DRUM_KEYS = (36, 38, 42)  # General MIDI's kick, snare and closed hi-hat, which stands for all the cymbals
AGES = 24


class Network(NamedTuple):
    taps: Ints
    inputs: Floats
    weights: tuple[Floats, ...]  # each layer's (inputs + 1, outputs): the last row is the bias
    outputs: tuple[Floats, ...]  # each layer's. The last are (keys, began or sounded, ages), for one key or each drum.


def make_network(kind: int, step_seconds: float) -> Network:
    taps, weights = make_taps(kind, step_seconds), _trained(kind)
    outputs = tuple(aligned_zeros(layer.shape[1]) for layer in weights)
    return Network(taps=taps, inputs=aligned_zeros(len(taps) + 1), weights=weights, outputs=outputs)


@functools.cache
def _trained(kind: int) -> tuple[Floats, ...]:
    with np.load(WEIGHTS) as stored:
        return tuple(aligned(stored[layer]) for layer in sorted(stored) if layer.startswith(KINDS[kind]))


@inner
def ask(network: Network, features: FeatureHistory, strip: int, pitch: int) -> None:
    """Leave the chances in the last layer's outputs."""
    gather(network.taps, features, strip, pitch, network.inputs)
    values = network.inputs
    for layer in range(len(network.weights)):
        _apply(network.weights[layer], values, network.outputs[layer], layer > 0)
        values = network.outputs[layer]
    for unit in range(len(values)):
        values[unit] = sigmoid(values[unit])


@inner
def _apply(weights: Floats, inputs: Floats, out: Floats, rectified: bool) -> None:
    for unit in range(len(out)):
        out[unit] = weights[len(inputs), unit]
    for source in range(len(inputs)):
        value = inputs[source]
        if value > 0 or not rectified:
            for unit in range(len(out)):
                out[unit] += value * weights[source, unit]
