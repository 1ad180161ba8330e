"""Automatic seats and spreads: the staging, fitted to how loud each source turns out to be.

The mid signal M = (L + R) / 2 is the sum of the stems, whatever is done here. The side signal is

    S = (R - L) / 2 = Σ seat × direct + spread × diffuse

where `direct` and `diffuse` are a source's side signals, from `stream.sides`. Left and right are equally loud when
<M, S> = 0. The products are averaged over a minute. Seats are found in the first seconds, and then move too slowly to
be heard.
"""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.mixer.staging import SEAT_ROW, SPREAD_ROW, Staging

_MEMORY_SECONDS = 60.0
_NARROWING_SPEED = 0.5  # of a spread: a band that follows a quiet introduction must not stay too wide
_FIRST_SPEED, _LATER_SPEED, _SETTLING_SECONDS = 2.0, 0.01, 0.7  # the most that a weight moves in a second
_WANTED_SIDE = 10 ** (-14 / 10)  # <S, S> / <M, M>, less what the sources have in common: some 1.5 dB
_LEAST_SPREAD, _FIRST_SPREAD, _MOST_SPREAD = 0.4, 0.8, 2.4  # past 1 where the guard leaves little to fan out
_LEAST_SIDE, _UTMOST_SPREAD = 10 ** (-16 / 10), 3.4  # a faint accompaniment may spread further, to reach this side
_FAINT_SIDE = 10 ** (-44 / 10)  # what would stay under this is only the lead's own bleed
_MOST_LEAN = 0.04  # <M, S> / <M, M>: 0.7 dB between left and right
_MOST_OFFSET = 0.3  # of the seat of a source that spreads
_SILENCE = 1e-14  # mean square
_TINY = 1e-30


class Placement(NamedTuple):
    staged: Doubles  # (scenes, 2, sources): the seats and the spreads, if nothing else mattered
    scene: Ints  # (1,)
    last_staged: Doubles  # (2, sources)
    mid: Doubles  # (1,): <M, M>
    with_mid: Doubles  # (2, sources): <M, direct> and <M, diffuse>
    power: Doubles  # (2, sources): each with itself
    wanted: Doubles  # (2, sources)
    weights: Doubles  # the same, gliding there
    speed: Doubles  # (1,): what is left of the first speed; negative once the weights are fixed
    seconds: float  # from one update to the next
    decay: Doubles  # (1,): of the products, in one update


def make_placement(staging: Staging, seconds: float) -> Placement:
    staged = staging.weights
    with_mid, power, wanted = np.zeros((3, *staged.shape[1:]))
    return Placement(
        staged=staged,
        scene=np.zeros(1, np.int64),
        last_staged=staged[0].copy(),
        mid=np.zeros(1),
        with_mid=with_mid,
        power=power,
        wanted=wanted,
        weights=staged[0] * (staged == staged[0]).all(axis=0) * [[1], [_FIRST_SPREAD]],
        speed=np.full(1, _FIRST_SPEED),
        seconds=seconds,
        decay=np.full(1, math.exp(-seconds / _MEMORY_SECONDS)),
    )


def fix(placement: Placement, heard: Placement, scene: int, pans: Doubles) -> None:
    """Give `placement` for good the weights that suit all that another has observed."""
    heard.scene[0] = scene
    choose_weights(heard, pans)
    placement.weights[:], placement.speed[0] = heard.wanted, -1


@inner
def observe(placement: Placement, sources: Ints, signals: Floats, first: int, mid: Floats, pans: Doubles) -> None:
    """Take one update's side signals, (2, sources, frames) from `first` on, and their mid, and move the weights."""
    power = 0.0
    for frame in range(len(mid)):
        power += np.float64(mid[frame]) * mid[frame]
    if placement.speed[0] < 0 or not _SILENCE < power / len(mid) < math.inf:  # a pause leaves the image as it was
        return
    decay = placement.decay[0]
    placement.mid[0] = decay * placement.mid[0] + power
    for weight in range(2):
        for source in sources:
            signal, with_mid, own = signals[weight, source, first:], 0.0, 0.0
            for frame in range(len(mid)):
                with_mid += np.float64(signal[frame]) * mid[frame]
                own += np.float64(signal[frame]) * signal[frame]
            placement.with_mid[weight, source] = decay * placement.with_mid[weight, source] + with_mid
            placement.power[weight, source] = decay * placement.power[weight, source] + own
    choose_weights(placement, pans)
    placement.speed[0] *= math.exp(-placement.seconds / _SETTLING_SECONDS) * (placement.speed[0] > 1e-6)
    most = (placement.speed[0] + _LATER_SPEED) * placement.seconds
    for weight in range(2):
        most_down = max(most, _NARROWING_SPEED * placement.seconds) if weight == SPREAD_ROW else most
        for source in range(len(pans)):
            change = placement.wanted[weight, source] - placement.weights[weight, source]
            placement.weights[weight, source] += clamp(change, -most_down, most)


@inlined
def enter_scene(placement: Placement, scene: int) -> None:
    """Another kind of music, or another line-up, is seated as quickly as the first was."""
    now, before = placement.staged[scene].flat, placement.last_staged.flat
    for weight in range(placement.last_staged.size):
        if now[weight] != before[weight] and placement.speed[0] >= 0:
            placement.speed[0], before[weight] = _FIRST_SPEED, now[weight]
    placement.scene[0] = scene


@kernel
def choose_weights(placement: Placement, pans: Doubles) -> None:
    """Fill `wanted`. A source that the user has panned, so that its pan is not NaN, is left out."""
    wanted, staged, mid = placement.wanted, placement.staged[placement.scene[0]], placement.mid[0] + _TINY
    for source in range(len(pans)):
        for weight in range(2):
            wanted[weight, source] = staged[weight, source] * math.isnan(pans[source])
    seated = _total(wanted[SEAT_ROW], placement.power[SEAT_ROW], 2)
    diffuse = _total(wanted[SPREAD_ROW], placement.power[SPREAD_ROW], 2)
    spread = clamp(math.sqrt(max(_WANTED_SIDE * mid - seated, 0.0) / (diffuse + _TINY)), _LEAST_SPREAD, _MOST_SPREAD)
    spread = clamp(math.sqrt(max(_LEAST_SIDE * mid - seated, 0.0) / (diffuse + _TINY)), spread, _UTMOST_SPREAD)
    for source in range(len(pans)):
        wanted[SPREAD_ROW, source] *= spread * min(diffuse / (_FAINT_SIDE * mid), 1.0)
    _balance(wanted, placement.with_mid, mid)


@inner
def _balance(wanted: Doubles, with_mid: Doubles, mid: float) -> None:
    """The row of seats shifts, then its heavier side draws in, and last the sources that spread shift too."""
    lean = _total(wanted[SEAT_ROW], with_mid[SEAT_ROW], 1) + _total(wanted[SPREAD_ROW], with_mid[SPREAD_ROW], 1)
    excess, side = max(abs(lean) - _MOST_LEAN * mid, 0.0), math.copysign(1.0, lean)
    seats, sources = wanted[SEAT_ROW], wanted.shape[1]
    seated, room = _TINY, 1.0
    for source in range(sources):
        seated += (seats[source] != 0) * max(with_mid[SEAT_ROW, source], 0.0)
        room = min(room, 1 + side * seats[source])
    shift = min(excess / seated, room)
    excess -= shift * seated
    heavy = spreading = _TINY
    for source in range(sources):
        seats[source] -= side * shift * (seats[source] != 0)
        heavy += max(side * seats[source], 0.0) * max(with_mid[SEAT_ROW, source], 0.0)
        spreading += (wanted[SPREAD_ROW, source] > 0) * max(with_mid[SEAT_ROW, source], 0.0)
    kept, offset = max(1 - excess / heavy, 0.0), clamp((excess - heavy) / spreading, 0.0, _MOST_OFFSET)
    for source in range(sources):
        seats[source] *= kept if side * seats[source] > 0 else 1.0
        seats[source] -= side * offset * (wanted[SPREAD_ROW, source] > 0)


@inlined
def _total(weights: Doubles, products: Doubles, exponent: int) -> float:
    total = 0.0
    for source in range(len(weights)):
        total += weights[source] ** exponent * products[source]
    return total


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
