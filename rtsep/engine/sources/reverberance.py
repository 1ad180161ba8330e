"""How reverberant a take is, from how quickly its notes can die away."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.quantiles import quantile
from rtsep.engine.jit.simd import aligned_zeros

f32 = np.float32

_LAG_SECONDS, _LONGEST_LAG = 0.16, 32  # the last is in steps
_STEPS_KEPT = 4096
_FASTEST_SHARE = 0.03  # of the steps: about those at which a note ends
_HALL_DB, _DRY_DB = 8, 12  # lost over the lag at those steps; a hall of 1.8 s gives 5 to 9, and a studio 11 to 20


class Decays(NamedTuple):
    frames: Floats  # (steps, bands): a ring of the last few
    powers: Floats  # (steps,): a ring, for each step, of the power a lag earlier
    left: Floats  # the share of that power which remains


def make_decays() -> Decays:
    return Decays(aligned_zeros(_LONGEST_LAG + 1, BANDS), aligned_zeros(_STEPS_KEPT), aligned_zeros(_STEPS_KEPT))


@inner
def note_decay(decays: Decays, frame: Floats, step: int, step_seconds: float) -> None:
    """Take every step of a take, its rests too. `frame` is the newest of V."""
    lag, power, left = min(max(round(_LAG_SECONDS / step_seconds), 1), _LONGEST_LAG), f32(1e-30), f32(0)
    copy(frame, decays.frames[step % len(decays.frames)])
    before = decays.frames[(step - lag) % len(decays.frames)]
    for band in range(1, BANDS - 1 if step >= lag else 0):
        kept = min(before[band], max(frame[band - 1], frame[band], frame[band + 1]))  # allows for vibrato
        power, left = power + before[band] * before[band], left + kept * kept
    decays.powers[step % _STEPS_KEPT], decays.left[step % _STEPS_KEPT] = power, left / power


@inner
def reverberance(decays: Decays, steps: int) -> float:
    """From 0 for a dry take to 1 for one in a hall. It uses up `decays`."""
    weights, mean = decays.powers[:steps], 0.0
    for power in weights:
        mean += power / len(weights)
    for step in range(len(weights)):
        weights[step] = weights[step] > 0.1 * mean
    lost_db = -10 * np.log10(quantile(decays.left, weights, _FASTEST_SHARE) + 1e-9)
    return float(min(max((_DRY_DB - lost_db) / (_DRY_DB - _HALL_DB), 0.0), 1.0))
