"""A fourth-order Linkwitz-Riley low-pass: two Butterworth sections, in the transposed direct form II."""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import inner


class LowPass(NamedTuple):
    b0: float  # b1 is twice this, and b2 the same
    a1: float
    a2: float
    memory: Doubles  # (sections, 2)


def make_low_pass(hertz: float, sample_rate: float) -> LowPass:
    k = math.tan(math.pi * hertz / sample_rate)
    a0 = 1 + math.sqrt(2) * k + k * k
    return LowPass(k * k / a0, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0, np.zeros((2, 2)))


@inner
def low_pass(state: LowPass, samples: Floats) -> None:
    """In place."""
    for memory in state.memory:
        for n in range(len(samples)):
            x = state.b0 * samples[n]
            y = x + memory[0]
            y = y if 1e-20 < abs(y) < 1e20 else 0.0  # or silence would end in denormals, and a NaN would never end
            memory[0], memory[1] = 2 * x - state.a1 * y + memory[1], x - state.a2 * y
            samples[n] = y
