"""The ring through which note events leave the audio thread. It never waits: each reader keeps its own place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.counters import release
from rtsep.engine.jit.record import Record

CAPACITY = 4096
DRUM_CHANNEL = 9


class RingEvent(Record):
    sent: int  # the input frame at which it was decided
    time: int  # the earlier one at which it happened
    strip: int
    channel: int  # MIDI's, from 0
    pitch: int
    velocity: int  # 0 ends the note


class Ring(NamedTuple):
    events: Sequence[RingEvent]  # event n is in row n % CAPACITY
    written: Ints  # (1,): a counter


def make_ring() -> Ring:
    """A field is written now, so that the audio thread is not the first to touch any page."""
    return Ring(events=RingEvent.rows(CAPACITY, velocity=0), written=np.zeros(1, np.int64))


@inner
def write(ring: Ring, sent: int, time: int, strip: int, channel: int, pitch: int, velocity: int) -> None:
    event = ring.events[ring.written[0] % CAPACITY]
    event.sent, event.time, event.strip = sent, time, strip
    event.channel, event.pitch, event.velocity = channel, pitch, velocity
    release(ring.written, ring.written[0] + 1)
