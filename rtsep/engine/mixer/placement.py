"""Automatic seats, spreads and depths: the staging, fitted to how loud each source turns out to be.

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
from rtsep.engine.jit.memory import zero
from rtsep.engine.mixer.side_signals import DIFFUSE, DIRECT, REAR_LEFT, REAR_RIGHT
from rtsep.engine.mixer.staging import CENTRE_ROW, DEPTH_ROW, SEAT_ROW, SPREAD_ROW, Staging

_MEMORY_SECONDS = 60.0
_FIRST_WEIGHTS = (1.0, 0.8, 0.2, 1.0)  # of each row, against the staging's
_FIRST_SPEED, _SETTLING_SECONDS = 2.0, 0.7  # the most that a weight moves in a second
# The same for each row, later on. A band that follows a quiet introduction must not stay too wide, or too far back.
_RISING_SPEEDS, _FALLING_SPEEDS = (0.01, 0.05, 0.02, 0.25), (0.01, 0.5, 0.1, 0.25)
_WANTED_REAR = 10 ** (-12 / 10)
_UTMOST_DEPTH = 1.0  # this takes twice the rear signals from the front, which is then as loud as it was
_WANTED_SIDE = 10 ** (-14 / 10)  # <S, S> / <M, M>, less what the sources have in common: some 1.5 dB
_LEAST_SPREAD, _MOST_SPREAD = 0.4, 2.4  # past 1 where the guard leaves little to fan out
_LEAST_SIDE, _UTMOST_SPREAD = 10 ** (-16 / 10), 4.0  # a faint accompaniment may spread further, to reach this side
_FAINT_SIDE = 10 ** (-44 / 10)  # what would stay under this is only the lead's own bleed
_MOST_LEAN = 0.04  # <M, S> / <M, M>: 0.7 dB between left and right
_MOST_OFFSET = 0.3  # of the seat of a source that spreads
_SILENCE = 1e-14  # mean square
_TINY = 1e-30


class Placement(NamedTuple):
    staged: Doubles  # (scenes, rows, sources): the staging's weights, which would hold if nothing else mattered
    roles: Ints  # (scenes, sources)
    scene: Ints  # (1,)
    last_staged: Doubles  # (rows, sources)
    channels: int
    mid: Doubles  # (1,): <M, M>
    with_mid: Doubles  # (signals, sources): each stem's channels, and then its side signals, with M
    power: Doubles  # each with itself
    wanted: Doubles  # (rows, sources)
    weights: Doubles  # the same, gliding there
    speed: Doubles  # (1,): what is left of the first speed; negative once the weights are fixed
    seconds: float  # from one update to the next
    decay: Doubles  # (1,): of the products, in one update


def make_placement(staging: Staging, channels: int, seconds: float) -> Placement:
    staged = staging.weights
    with_mid, power = np.zeros((2, channels + REAR_RIGHT + 1, staged.shape[2]))
    wanted, weights = np.zeros((2, *staged.shape[1:]))
    placement = Placement(
        staged=staged,
        roles=staging.roles,
        scene=np.zeros(1, np.int64),
        last_staged=staged[0].copy(),
        channels=channels,
        mid=np.zeros(1),
        with_mid=with_mid,
        power=power,
        wanted=wanted,
        weights=weights,
        speed=np.zeros(1),
        seconds=seconds,
        decay=np.full(1, math.exp(-seconds / _MEMORY_SECONDS)),
    )
    start_afresh(placement)
    return placement


@kernel
def start_afresh(placement: Placement) -> None:
    """Forget what was heard. A weight that depends on the kind of music is 0 until that is known."""
    placement.mid[0], placement.speed[0] = 0, _FIRST_SPEED
    zero(placement.with_mid)
    zero(placement.power)
    for row in range(len(_FIRST_WEIGHTS)):
        for source in range(placement.weights.shape[1]):
            first = placement.staged[0, row, source]
            for scene in placement.staged:
                first *= scene[row, source] == first
            placement.weights[row, source] = first * _FIRST_WEIGHTS[row]


def fix(placement: Placement, heard: Placement, scene: int, pans: Doubles) -> None:
    """Give `placement` for good the weights that suit all that another has observed."""
    heard.scene[0] = placement.scene[0] = scene
    choose_weights(heard, pans)
    placement.weights[:], placement.speed[0] = heard.wanted, -1
    placement.power[:], placement.mid[:] = heard.power, heard.mid


@inner
def observe(placement: Placement, sources: Ints, signals: Floats, first: int, mid: Floats, pans: Doubles) -> None:
    """Take one update's signals, (signals, sources, frames) from `first` on, and their mid, and move the weights."""
    power = 0.0
    for frame in range(len(mid)):
        power += np.float64(mid[frame]) * mid[frame]
    if not _SILENCE < power / len(mid) < math.inf:  # a pause leaves the image as it was
        return
    decay = placement.decay[0]
    placement.mid[0] = decay * placement.mid[0] + power
    for row in range(len(signals)):
        for source in sources:
            signal, with_mid, own = signals[row, source, first:], 0.0, 0.0
            for frame in range(len(mid)):
                with_mid += np.float64(signal[frame]) * mid[frame]
                own += np.float64(signal[frame]) * signal[frame]
            placement.with_mid[row, source] = decay * placement.with_mid[row, source] + with_mid
            placement.power[row, source] = decay * placement.power[row, source] + own
    choose_weights(placement, pans)
    placement.speed[0] *= math.exp(-placement.seconds / _SETTLING_SECONDS) * (placement.speed[0] > 1e-6)
    for row in range(len(placement.weights)):
        up, down = max(placement.speed[0], _RISING_SPEEDS[row]), max(placement.speed[0], _FALLING_SPEEDS[row])
        for source in range(len(pans)):
            change = placement.wanted[row, source] - placement.weights[row, source]
            placement.weights[row, source] += clamp(change, -down * placement.seconds, up * placement.seconds)


@inlined
def enter_scene(placement: Placement, scene: int) -> None:
    """Another kind of music, or another line-up, is seated as quickly as the first was."""
    now, before = placement.staged[scene].flat, placement.last_staged.flat
    for weight in range(placement.last_staged.size):
        if now[weight] != before[weight]:
            placement.speed[0], before[weight] = _FIRST_SPEED, now[weight]
    placement.scene[0] = scene


@kernel
def choose_weights(placement: Placement, pans: Doubles) -> None:
    """Fill `wanted`. A source that the user has panned, so that its pan is not NaN, has no seat and no spread."""
    wanted, staged, mid = placement.wanted, placement.staged[placement.scene[0]], placement.mid[0] + _TINY
    power = placement.power[placement.channels :]
    for source in range(len(pans)):
        for row in (SEAT_ROW, SPREAD_ROW):
            wanted[row, source] = staged[row, source] * math.isnan(pans[source])
    seated, diffuse = _total(wanted[SEAT_ROW], power[DIRECT], 2), _total(wanted[SPREAD_ROW], power[DIFFUSE], 2)
    for source in range(len(pans)):
        seated += 0.0 if math.isnan(pans[source]) else pans[source] ** 2 * power[DIRECT, source]
    spread = clamp(math.sqrt(max(_WANTED_SIDE * mid - seated, 0.0) / (diffuse + _TINY)), _LEAST_SPREAD, _MOST_SPREAD)
    spread = clamp(math.sqrt(max(_LEAST_SIDE * mid - seated, 0.0) / (diffuse + _TINY)), spread, _UTMOST_SPREAD)
    for source in range(len(pans)):
        wanted[SPREAD_ROW, source] *= spread * min(diffuse / (_FAINT_SIDE * mid), 1.0)
    _balance(wanted, placement.with_mid[placement.channels :], mid)
    _choose_depths(wanted, staged, power, mid)
    for source in range(len(pans)):  # a lead that a stereo input has to one side must stay there
        left, right = math.sqrt(placement.power[0, source]), math.sqrt(placement.power[placement.channels - 1, source])
        wanted[CENTRE_ROW, source] = staged[CENTRE_ROW, source] * (1 - abs(right - left) / (right + left + _TINY))


@inner
def _choose_depths(wanted: Doubles, staged: Doubles, power: Doubles, mid: float) -> None:
    """By the gains of `sends`, the surrounds hold Σ (2 depth (1 + spread))² <rear, rear> against the whole's <M, M>."""
    rear = _TINY
    for source in range(wanted.shape[1]):
        gain = 2 * staged[DEPTH_ROW, source] * (1 + wanted[SPREAD_ROW, source])
        rear += gain * gain * (power[REAR_LEFT, source] + power[REAR_RIGHT, source])
    for source in range(wanted.shape[1]):
        wanted[DEPTH_ROW, source] = staged[DEPTH_ROW, source] * min(math.sqrt(_WANTED_REAR * mid / rear), _UTMOST_DEPTH)


@inner
def _balance(wanted: Doubles, with_mid: Doubles, mid: float) -> None:
    """The row of seats shifts, then its heavier side draws in, and last the sources that spread shift too."""
    lean = _total(wanted[SEAT_ROW], with_mid[DIRECT], 1) + _total(wanted[SPREAD_ROW], with_mid[DIFFUSE], 1)
    excess, side = max(abs(lean) - _MOST_LEAN * mid, 0.0), math.copysign(1.0, lean)
    seats, sources = wanted[SEAT_ROW], wanted.shape[1]
    seated, room = _TINY, 1.0
    for source in range(sources):
        seated += (seats[source] != 0) * max(with_mid[DIRECT, source], 0.0)
        room = min(room, 1 + side * seats[source])
    shift = min(excess / seated, room)
    excess -= shift * seated
    heavy = spreading = _TINY
    for source in range(sources):
        seats[source] -= side * shift * (seats[source] != 0)
        heavy += max(side * seats[source], 0.0) * max(with_mid[DIRECT, source], 0.0)
        spreading += (wanted[SPREAD_ROW, source] > 0) * max(with_mid[DIRECT, source], 0.0)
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
