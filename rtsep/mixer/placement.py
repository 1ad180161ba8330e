"""Automatic pans, which keep the upmix wide and balanced whatever share of the music each source has.

A source panned to p has the gains 1 - p and 1 + p. So the mid signal M = (L + R) / 2 is the sum of the sources
whatever the pans, the side signal is S = Σ p s, and left and right are equally loud when <M, S> = 0.
Both <M, S> and <S, S> follow from the sources' covariance, which is averaged over some seconds.

Pans alone give no width when one source carries the music, or when the sources are much alike. The side is
then topped up with a delayed copy of the movable sources (Lauridsen's complementary combs), which M never hears.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.jit.compiler import inlined, kernel

MEMORY_SECONDS = 6.0
GLIDE_SECONDS = 0.4

_WIDEST_SEAT = 0.9
_MOST_SIDE = 10 ** (-7 / 10)  # <S, S> / <M, M>
_LEAST_SIDE = 10 ** (-11 / 10)
_MOST_LEAN = 0.06  # <M, S> / <M, M>: 1 dB between left and right
_MOST_SPREAD = 1.5
_SILENCE = 1e-14  # mean square
_TINY = 1e-30


class Placement(NamedTuple):
    seats: Doubles  # (sources,) the pan each would have if nothing else mattered; 0 stays in the centre
    recent: Doubles  # (sources + 1, sources + 1) products since the last update; the last signal is the delayed copy
    covariance: Doubles  # the same, averaged
    wanted: Doubles  # (sources + 1,) each signal's weight in S
    weights: Doubles  # the same, gliding there
    decay: float
    glide: float


def make_placement(centred: Sequence[bool], seconds_an_update: float) -> Placement:
    """Seat the sources that may move on alternate sides, from the outside in: neighbours in pitch end up apart."""
    movable = [index for index, stays in enumerate(centred) if not stays] or list(range(len(centred)))
    pairs = (len(movable) + 1) // 2
    seats = np.zeros(len(centred))
    for order, index in enumerate(movable):
        seats[index] = (1 if order % 2 else -1) * _WIDEST_SEAT * (1 - order // 2 / (pairs + 1))
    signals = len(centred) + 1
    start = np.append(seats / 2, 0.0)
    decay, glide = math.exp(-seconds_an_update / MEMORY_SECONDS), 1 - math.exp(-seconds_an_update / GLIDE_SECONDS)
    return Placement(
        seats, np.zeros((signals, signals)), np.zeros((signals, signals)), start, start.copy(), decay, glide
    )


@inlined
def is_movable(placement: Placement, pans: Doubles, source: int) -> bool:
    return placement.seats[source] != 0 and math.isnan(pans[source])


@kernel
def observe(placement: Placement, signals: Floats) -> None:
    """Add signals of shape (sources + 1, frames), exactly one update long, to the covariance."""
    count, frames = signals.shape
    energy = 0.0
    for i in range(count):
        for j in range(i + 1):
            product = 0.0
            for frame in range(frames):
                product += np.float64(signals[i, frame]) * signals[j, frame]
            placement.recent[i, j] = placement.recent[j, i] = product / frames
        energy += placement.recent[i, i]
    if _SILENCE < energy < math.inf:  # a pause leaves the image as it was
        for i in range(count):
            for j in range(count):
                placement.covariance[i, j] = placement.decay * placement.covariance[i, j] + placement.recent[i, j]


@kernel
def place(placement: Placement, pans: Doubles) -> None:
    """Glide toward the best weights, given the pans that the user has set (NaN for the others)."""
    covariance, wanted = placement.covariance, placement.wanted
    mid = 0.0
    for source in range(len(pans)):
        mid += _with_mid(covariance, source)
    if mid > _SILENCE:
        for source in range(len(pans)):
            wanted[source] = placement.seats[source] if math.isnan(pans[source]) else pans[source]
        wanted[-1] = 0.0
        _balance(placement, pans, mid)
        _fit_width(placement, pans, mid)
    for signal in range(len(wanted)):
        gap = wanted[signal] - placement.weights[signal]
        placement.weights[signal] = wanted[signal] - (gap * (1 - placement.glide) if abs(gap) > 1e-6 else 0.0)


@inlined
def _balance(placement: Placement, pans: Doubles, mid: float) -> None:
    """Draw the heavier side's movable sources toward the centre until the image hardly leans."""
    wanted = placement.wanted
    lean = 0.0
    for source in range(len(pans)):
        lean += wanted[source] * _with_mid(placement.covariance, source)
    heavy = 0.0
    for source in range(len(pans)):
        if is_movable(placement, pans, source) and wanted[source] * lean > 0:
            heavy += abs(wanted[source]) * _with_mid(placement.covariance, source)
    kept = clamp(1 - (abs(lean) - _MOST_LEAN * mid) / max(heavy, _TINY), 0.0, 1.0)
    for source in range(len(pans)):
        if is_movable(placement, pans, source) and wanted[source] * lean > 0:
            wanted[source] *= kept


@inlined
def _fit_width(placement: Placement, pans: Doubles, mid: float) -> None:
    """Narrow an image that is too wide, and spread one that is too narrow."""
    covariance, wanted, copy = placement.covariance, placement.wanted, len(pans)
    side = movable = movable_with_mid = movable_with_copy = 0.0
    for i in range(copy):
        for j in range(copy):
            side += wanted[i] * wanted[j] * covariance[i, j]
            if is_movable(placement, pans, i) and is_movable(placement, pans, j):
                movable += covariance[i, j]
        if is_movable(placement, pans, i):
            movable_with_mid += _with_mid(covariance, i)
            movable_with_copy += covariance[i, copy]

    # Held notes are still in phase with their copy, which would tip the balance. The pans take that part out.
    alike = clamp(_with_mid(covariance, copy) / max(movable_with_mid, _TINY), -1.0, 1.0)
    unlike = covariance[copy, copy] - 2 * alike * movable_with_copy + alike**2 * movable
    spread = min(math.sqrt(max(_LEAST_SIDE * mid - side, 0.0) / max(unlike, _TINY)), _MOST_SPREAD)
    spread = min(spread, 1 / max(abs(alike), _TINY))
    narrowing = math.sqrt(_MOST_SIDE * mid / max(side, _MOST_SIDE * mid))
    for source in range(copy):
        if is_movable(placement, pans, source):
            wanted[source] = clamp(wanted[source] * narrowing - alike * spread, -1.0, 1.0)
    wanted[copy] = spread


@inlined
def _with_mid(covariance: Doubles, signal: int) -> float:
    total = 0.0
    for source in range(len(covariance) - 1):
        total += covariance[signal, source]
    return total


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
