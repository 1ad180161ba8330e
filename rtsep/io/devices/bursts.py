"""A device's true period and delay, from the log of its callbacks.

A driver may deliver one period as a burst of short callbacks: PortAudio cuts JACK's into pieces of 1024 frames, and a
sound server hands over a whole cycle of ALSA's periods at once. The engine has no time between those.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.jit.counters import acquire
from rtsep.io.devices.link import LOGGED_CALLBACKS, Link

_FEWEST_BURSTS = 7  # so that three stalls, which join bursts together, cannot move the median
_LEAST_SECONDS = 0.15
_MOST_BURSTS = 31
_READABLE = LOGGED_CALLBACKS - 128  # the callback may be writing over the oldest


class Pace(NamedTuple):
    """In frames."""

    period: int  # the median burst
    long_period: int  # the upper quartile, which is longer if the driver's bursts are uneven
    delay: int  # from the converter in to the converter out, by the driver's own clock


def pace_of(arrivals: Doubles, sample_rate: int) -> Pace | None:
    """From callbacks' rows of (time, frames, delay in seconds). None if they are too few to tell."""
    times, frames, delays = arrivals.T
    starts = 1 + np.flatnonzero(np.diff(times) > frames[:-1] / sample_rate / 2)
    bursts = np.diff(np.cumsum(frames)[starts - 1])  # the first and the last may not be whole, and are left out
    if len(bursts) < _FEWEST_BURSTS:
        is_unpaced = len(arrivals) >= _READABLE  # as ALSA's null device is
        return Pace(period=int(frames.max()), long_period=int(frames.max()), delay=0) if is_unpaced else None
    sizes = np.sort(bursts[-_MOST_BURSTS:])
    recent = slice(starts[-len(sizes) - 1], None)
    return Pace(
        period=int(max(sizes[len(sizes) // 2], frames[recent].max())),
        long_period=int(max(sizes[3 * len(sizes) // 4], frames[recent].max())),
        delay=round(float(np.median(delays[recent])) * sample_rate),
    )


def recent_pace(link: Link, first: int) -> Pace | None:
    """From the latest callbacks, back to the one numbered `first` at most."""
    count = acquire(link.callbacks)
    arrivals = link.arrivals[np.arange(max(first, count - _READABLE), count) % LOGGED_CALLBACKS]
    return pace_of(arrivals, int(link.sample_rate))


def first_pace(link: Link, first: int, seconds: float, is_running: Callable[[], bool]) -> Pace | None:
    """Wait up to `seconds` for a new stream, whose first callback is numbered `first`, to show its pace."""
    deadline = time.monotonic() + seconds
    time.sleep(_LEAST_SECONDS)
    while not (pace := recent_pace(link, first)) and time.monotonic() < deadline and is_running():
        time.sleep(0.01)
    return pace
