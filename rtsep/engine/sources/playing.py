"""Telling the playing in a take from the noise of the room between the notes."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS, WIDTHS
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import fill, zero
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.sources.take import CLEAREST, IS_HUM, SQUARES, Take

f32 = np.float32

FLOOR_PASSES = 12  # which find it to 1%
_FLOOR_SHARE, _OVER_FLOOR = 0.1, f32(5)  # steady noise seldom rises so many times above its quietest tenth
_NEW_SHARE = 0.1  # of a column's power, over that floor, for something to have happened
_CLEAR = 0.88  # the chance of a note
_FAINT = 0.2  # of the loudest playing's magnitude: a steady note under this is the room's
_MEAN_OVER_FLOOR, _FLOOR_REACH = 1.5, 4  # of a noise; bands either side: a held note is narrower, and hiss is wider


class Floor(NamedTuple):
    """Each band's steady noise, by bisection."""

    level: Floats  # (bands,)
    factor: Floats  # (1,): by which the next pass moves it
    under: Floats  # (bands,): how many columns of this pass were under it
    widths: Floats


def make_floor() -> Floor:
    return Floor(aligned_zeros(BANDS), aligned_zeros(1), aligned_zeros(BANDS), aligned(WIDTHS))


@inner
def start_floor(floor: Floor, mean_level: float) -> None:
    fill(floor.level, mean_level * 1e-5)
    zero(floor.under)
    floor.factor[0] = 1e3


@inner
def count_under_floor(floor: Floor, take: Take, rows: Ints) -> None:
    for row in rows:
        for band in range(BANDS):
            floor.under[band] += f32(take.columns[row, band] <= floor.level[band])


@inner
def move_floor(floor: Floor, columns: int) -> None:
    """After a pass over so many columns."""
    for band in range(BANDS):
        floor.level[band] *= floor.factor[0] if floor.under[band] < _FLOOR_SHARE * columns else 1 / floor.factor[0]
    zero(floor.under)
    floor.factor[0] = np.sqrt(floor.factor[0])


@inner
def mark_playing(floor: Floor, take: Take, rows: Ints, loudest: float, hums: bool, playing: Floats) -> None:
    """A column is playing if it rises out of the steady noise, or is a loud held note. `loudest` is of SQUARES.

    In a take that `hums`, the held note is the hum.
    """
    for row in rows:
        risen, power = f32(0), take.features[SQUARES, row]
        for band in range(BANDS):
            over = max(take.columns[row, band] - _OVER_FLOOR * floor.level[band], f32(0))
            risen += over * over
        is_held = power > _FAINT**2 * loudest and take.features[CLEAREST, row] > _CLEAR
        has_risen = risen > _NEW_SHARE * power
        playing[row] = has_risen and not take.features[IS_HUM, row] if hums else has_risen or is_held


@inner
def noise_power(floor: Floor) -> float:
    """On the scale of a column's POWER."""
    power = 0.0
    for band in range(BANDS):
        density = np.inf
        for near in range(max(band - _FLOOR_REACH, 0), min(band + _FLOOR_REACH + 1, BANDS)):
            density = min(density, floor.level[near] / floor.widths[near])
        power += (_MEAN_OVER_FLOOR * density) ** 2 * floor.widths[band]
    return power
