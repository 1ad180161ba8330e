"""The ring through which note events leave the audio thread. It never waits: each reader keeps its own place."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.counters import release

CAPACITY = 4096
# An event's columns. SENT is the input frame at which it was decided, and TIME the earlier one at which it happened.
# CHANNEL is MIDI's, from 0. A VELOCITY of 0 ends a note.
SENT, TIME, STRIP, CHANNEL, PITCH, VELOCITY = COLUMNS = range(6)
DRUM_CHANNEL = 9


class Ring(NamedTuple):
    events: Ints  # (CAPACITY, columns): event n is in row n % CAPACITY
    written: Ints  # (1,): a counter


def make_ring() -> Ring:
    return Ring(events=np.full((CAPACITY, len(COLUMNS)), 0, np.int64), written=np.zeros(1, np.int64))


@inner
def write(ring: Ring, event: tuple[int, ...]) -> None:
    for column in range(len(event)):
        ring.events[ring.written[0] % CAPACITY, column] = event[column]
    release(ring.written, ring.written[0] + 1)
