"""An array of gains, each of which moves to a new value in a straight line."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inlined, inner


class Ramps(NamedTuple):
    wanted: Floats
    target: Floats
    step: Floats
    remaining: Ints  # frames until the gain is `target`


def make_ramps(*shape: int) -> Ramps:
    wanted, target, step = np.zeros((3, *shape), np.float32)
    return Ramps(wanted=wanted, target=target, step=step, remaining=np.zeros(wanted.shape, np.int64))


@inner
def aim(ramps: Ramps, frames: int) -> None:
    """Start a ramp of so many frames, from where it is now, for each gain whose wanted value has changed."""
    wanted, target, step, remaining = ramps.wanted.flat, ramps.target.flat, ramps.step.flat, ramps.remaining.flat
    for gain in range(ramps.wanted.size):
        if wanted[gain] != target[gain]:
            now = target[gain] - step[gain] * remaining[gain]
            target[gain], step[gain], remaining[gain] = wanted[gain], (wanted[gain] - now) / max(frames, 1), frames


@inlined
def add_ramped(ramps: Ramps, gain: tuple[int, ...], signal: Floats, output: Floats) -> None:
    """Add `signal`, times one of the gains, to `output`. The ramp stays where it is until `advance`."""
    target, step, remaining = ramps.target[gain], ramps.step[gain], ramps.remaining[gain]
    if target != 0 or remaining != 0:
        for frame in range(len(output)):
            output[frame] += (target - step * np.float32(max(remaining - frame - 1, 0))) * signal[frame]


@inner
def advance(ramps: Ramps, frames: int) -> None:
    remaining = ramps.remaining.flat
    for gain in range(ramps.remaining.size):
        remaining[gain] = max(remaining[gain] - frames, 0)
