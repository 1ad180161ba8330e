"""Reading a chain's notes, from any thread. The transcriber runs only while there is a reader."""

import threading
from typing import Any, NamedTuple

import numpy as np

from rtsep.engine.jit.counters import acquire
from rtsep.engine.processor.kernel import ProcessorState
from rtsep.engine.processor.noting import link_notes
from rtsep.engine.transcription.ring import CAPACITY

_LOCK = threading.Lock()  # never taken on the audio path


class Event(NamedTuple):
    """Times are in seconds of input, since the chain was made or last reset."""

    sent: float  # when it was decided
    time: float  # when it happened
    strip: int
    channel: int  # MIDI's, from 0
    pitch: int
    velocity: int  # 0 ends the note


class Notes:
    state: ProcessorState

    def __init__(self) -> None:
        self._readers = 0

    def attach(self, state: ProcessorState) -> None:
        """The chain has started again, with this state."""
        with _LOCK:
            self.state = state
            self._switch()

    def listen(self) -> "Reader":
        """The first call compiles the transcriber, or loads it. Close the reader when done."""
        self.count(1)
        return Reader(self)

    def count(self, readers: int) -> None:
        with _LOCK:
            self._readers += readers
            self._switch()

    def _switch(self) -> None:
        if self._readers:
            link_notes(self.state.stream, self.state.transcriber)
        self.state.transcriber.listening[0] = self._readers > 0


class Reader:
    """Has its own place in the ring. It ends each note that it has begun exactly once, whatever it has missed."""

    def __init__(self, notes: Notes) -> None:
        self._notes, self._transcriber, self._is_open = notes, notes.state.transcriber, True
        self._place = acquire(self._transcriber.ring.written)
        self._sounding: dict[tuple[int, int], Event] = {}

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    @property
    def now(self) -> float:
        """The events' clock. It stands still while no audio comes."""
        return int(self._transcriber.clock[0]) / self._transcriber.keyboard.sample_rate

    def read(self) -> list[Event]:
        """The events since the last call, in the order they were decided."""
        events = self._read_ring()
        if (present := self._notes.state.transcriber) is not self._transcriber:
            events += self.end_all()
            self._transcriber, self._place = present, 0
            events += self._read_ring()
        return events

    def end_all(self) -> list[Event]:
        """End the notes that sound. The transcriber's own ends of them will be left out."""
        now, sounding, self._sounding = self.now, self._sounding, {}
        return [event._replace(sent=now, time=now, velocity=0) for event in sounding.values()]

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._notes.count(-1)

    def _read_ring(self) -> list[Event]:
        ring, rate = self._transcriber.ring, self._transcriber.keyboard.sample_rate
        wanted, self._place = self._place, acquire(ring.written)
        if wanted == self._place:
            return []
        numbers = np.arange(max(wanted, self._place - CAPACITY), self._place)
        rows = np.asarray(ring.events)[numbers % CAPACITY]
        rows = rows[numbers > acquire(ring.written) - CAPACITY]  # the others may have been written over meanwhile
        events = self.end_all() if len(rows) < self._place - wanted else []
        for sent, time, strip, channel, pitch, velocity in rows.tolist():
            event = Event(sent / rate, time / rate, strip, channel, pitch, velocity)
            if velocity:
                self._sounding[strip, pitch] = event
            if velocity or self._sounding.pop((strip, pitch), None):
                events.append(event)
        return events
