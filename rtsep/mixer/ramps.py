"""A matrix of gains, each of which moves to a new value in a straight line."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.jit.compiler import inlined, inner


class Ramps(NamedTuple):
    """Each array is (inputs, outputs)."""

    wanted: Floats
    target: Floats
    step: Floats
    remaining: Ints  # frames until the gain is `target`


def make_ramps(inputs: int, outputs: int) -> Ramps:
    wanted, target, step = np.zeros((3, inputs, outputs), np.float32)
    return Ramps(wanted=wanted, target=target, step=step, remaining=np.zeros(wanted.shape, np.int64))


@inner
def aim(ramps: Ramps, frames: int) -> None:
    """Start a ramp of so many frames, from where it is now, for each gain whose wanted value has changed."""
    for row in range(ramps.wanted.shape[0]):
        for column in range(ramps.wanted.shape[1]):
            wanted = ramps.wanted[row, column]
            if wanted != ramps.target[row, column]:
                now = ramps.target[row, column] - ramps.step[row, column] * ramps.remaining[row, column]
                ramps.target[row, column] = wanted
                ramps.step[row, column] = (wanted - now) / max(frames, 1)
                ramps.remaining[row, column] = frames


@inlined
def add_ramped(ramps: Ramps, row: int, column: int, signal: Floats, output: Floats) -> None:
    """Add `signal`, times one of the gains, to `output`. The ramp stays where it is until `advance`."""
    target, step, remaining = ramps.target[row, column], ramps.step[row, column], ramps.remaining[row, column]
    if target != 0 or remaining != 0:
        for frame in range(len(output)):
            output[frame] += (target - step * np.float32(max(remaining - frame - 1, 0))) * signal[frame]


@inner
def advance(ramps: Ramps, frames: int) -> None:
    remaining = ramps.remaining.flat
    for gain in range(ramps.remaining.size):
        remaining[gain] = max(remaining[gain] - frames, 0)
