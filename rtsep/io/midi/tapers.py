"""Between a control's value and a knob's position, from 0 to 127, or an encoder's steps. Position 64 is the middle.

`outputs` are the values that a source's output can take, in rising order.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from rtsep.engine.config.control_table import CONTROLS, FLOOR_DB, Curve
from rtsep.io.midi.messages import CENTRE, TOP

UNITY = 100  # the position that gives 0 dB
STEP_DB = 0.5

_STEPS_ACROSS = 50


def value_at(name: str, position: float, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:  # General MIDI's volume curve
        return min(40 * math.log10(position / UNITY), high) if position else -math.inf
    if stops := _stops(name, outputs):
        return stops[int(position * len(stops) / (TOP + 1))]
    from_centre = (position - CENTRE) / (CENTRE if position < CENTRE else TOP - CENTRE)
    return (low + high) / 2 + from_centre * (high - low) / 2


def position_of(name: str, value: float, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:
        return min(UNITY * 10 ** (value / 40), TOP)
    if stops := _stops(name, outputs):
        return (_place(value, stops) + 0.5) * (TOP + 1) / len(stops)
    from_centre = (2 * value - low - high) / (high - low)
    return CENTRE + from_centre * (CENTRE if from_centre < 0 else TOP - CENTRE)


def stepped(name: str, value: float, steps: int, outputs: Sequence[int]) -> float:
    curve, (low, high) = CONTROLS[name].curve, CONTROLS[name].bounds
    if curve is Curve.FADER:
        gain = max(value, FLOOR_DB - STEP_DB) + steps * STEP_DB
        return min(gain, high) if gain >= FLOOR_DB else -math.inf
    if stops := _stops(name, outputs):
        return stops[min(max(_place(value, stops) + steps, 0), len(stops) - 1)]
    step = (high - low) / _STEPS_ACROSS
    return min(max(round((round(value / step) + steps) * step, 6), low), high)  # on a grid, so it finds the centre


def _stops(name: str, outputs: Sequence[int]) -> Sequence[int]:
    """The values of a control that has only a few, which share the knob's travel equally. Otherwise none."""
    return outputs if CONTROLS[name].curve is Curve.CHANNEL else range(len(CONTROLS[name].choices))


def _place(value: float, stops: Sequence[int]) -> int:
    return max(bisect_right(stops, value) - 1, 0)
