"""What the networks have said of late about each key: a running mean of their answers about each moment of the past.

A moment is asked about at every step as it ages. The answers err differently, so their mean is better than the last.
"""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.transcription.feature_history import FeatureHistory
from rtsep.engine.transcription.features import AGE_SECONDS, END_KEY, FIRST_KEY, is_stirring, pitch_of
from rtsep.engine.transcription.network import AGES, DRUM_KEYS, Network, ask, make_network
from rtsep.engine.transcription.view import DRUMS, KINDS

BEGAN, SOUNDED = range(2)


@dataclass(frozen=True)
class Posteriors(State):
    networks: tuple[Network, ...]  # for each kind
    attention: Floats  # (strips, keys): for how many more ages each is worth asking about
    chances: Floats  # (strips, keys, began or sounded, ages)


def make_posteriors(strips: int, step_seconds: float) -> Posteriors:
    return Posteriors(
        networks=tuple(make_network(kind, step_seconds) for kind in range(len(KINDS))),
        attention=aligned_zeros(strips, END_KEY),
        chances=aligned_zeros(strips, END_KEY, 2, AGES),
    )


@inner
def update_posteriors(posteriors: Posteriors, features: FeatureHistory, strip: int, kind: int, memory: float) -> None:
    """Take a step for one strip. The earlier answers keep the share `memory`."""
    network, step = posteriors.networks[kind], features.step_seconds / AGE_SECONDS
    attention, drums = posteriors.attention[strip], 0
    for key in range(FIRST_KEY, END_KEY):
        pitch, chances = pitch_of(features, key), posteriors.chances[strip, key]
        is_wanted = key in DRUM_KEYS if kind == DRUMS else is_stirring(features, strip, pitch)
        is_new, attention[key] = attention[key] <= 0, AGES if is_wanted else max(attention[key] - step, 0.0)
        if attention[key] > 0:
            if not drums:  # one run of the network serves them all
                ask(network, features, strip, pitch * (kind != DRUMS))
            _blend(chances, network.outputs[-1][2 * AGES * drums :], step, 0.0 if is_new else memory)
            drums += kind == DRUMS


@inner
def _blend(chances: Floats, answers: Floats, step: float, memory: float) -> None:
    """The old chances are first aged by `step`."""
    for row in range(len(chances)):
        for age in range(AGES - 1, -1, -1):
            answer = before = answers[row * AGES + age]
            if age > step - 0.5:
                was = max(age - step, 0.0)
                below = int(was)
                before = chances[row, below] + (was - below) * (chances[row, min(below + 1, age)] - chances[row, below])
            chances[row, age] = np.float32(answer + memory * (before - answer) + 1e-9)
