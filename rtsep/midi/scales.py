"""Between a control's value and a knob's position, from 0 to 127, or an encoder's steps. Position 64 is the middle.

`outputs` are the values that a source's output can take, in rising order.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from rtsep.config.control_table import CONTROLS, FLOOR_DB, Curve
from rtsep.midi.messages import CENTRE, TOP

UNITY = 100  # the position that gives 0 dB
STEP_DB = 0.5

_STEPS_ACROSS = 50


def value_at(name: str, position: float, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:  # General MIDI's volume curve
        return min(40 * math.log10(position / UNITY), high) if position else -math.inf
    if curve is Curve.CHANNEL:
        return outputs[int(position * len(outputs) / (TOP + 1))]
    from_centre = (position - CENTRE) / (CENTRE if position < CENTRE else TOP - CENTRE)
    return (low + high) / 2 + from_centre * (high - low) / 2


def position_of(name: str, value: float, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:
        return min(UNITY * 10 ** (value / 40), TOP)
    if curve is Curve.CHANNEL:
        return (_place(value, outputs) + 0.5) * (TOP + 1) / len(outputs)
    from_centre = (2 * value - low - high) / (high - low)
    return CENTRE + from_centre * (CENTRE if from_centre < 0 else TOP - CENTRE)


def stepped(name: str, value: float, steps: int, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:
        gain = max(value, FLOOR_DB - STEP_DB) + steps * STEP_DB
        return min(gain, high) if gain >= FLOOR_DB else -math.inf
    if curve is Curve.CHANNEL:
        return outputs[min(max(_place(value, outputs) + steps, 0), len(outputs) - 1)]
    step = (high - low) / _STEPS_ACROSS
    return min(max(round((round(value / step) + steps) * step, 6), low), high)  # on a grid, so it finds the centre


def _place(output: float, outputs: Sequence[int]) -> int:
    return max(bisect_right(outputs, output) - 1, 0)
