"""Knowing our own messages when they come back, through a MIDI thru, a DAW or a surface that repeats what it is told.

An echo of a fader would drag its control back to an old value. One of a lamp would look like a press, and toggle its
switch for ever.
"""

import threading
import time
from collections import deque
from collections.abc import Callable

from rtsep.io.midi.messages import Event

ECHO_SECONDS = 1.0

# A finger cannot press again so soon after a lamp has lit. A later press is a real one, unless lamps are known to echo.
_REFLEX_SECONDS = 0.05


class Echoes:
    """One thread may tell it what is sent, while another asks about what is received."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._sent: deque[tuple[float, Event, bool]] = deque()
        self._down: set[Event] = set()  # for each button that a finger is on, the event of its release
        self._lamps_echo = False

    def expect(self, event: Event, *, is_lamp: bool) -> None:
        with self._lock:
            self._forget_old()
            self._sent.append((self._clock(), event, is_lamp))

    def is_echo(self, event: Event) -> bool:
        with self._lock:
            if self._claim(event):
                return True
            (self._down.add if event.value else self._down.discard)(event._replace(value=0))
            return False

    def _claim(self, event: Event) -> bool:
        self._forget_old()
        for entry in self._sent:
            sent_at, sent, is_lamp = entry
            if sent != event:
                continue
            if is_lamp and not event.value:
                if event in self._down:
                    return False
                self._lamps_echo = True  # a release, with no press before it
            elif is_lamp and not self._lamps_echo and self._clock() - sent_at > _REFLEX_SECONDS:
                continue
            self._sent.remove(entry)
            return True
        return False

    def _forget_old(self) -> None:
        while self._sent and self._clock() - self._sent[0][0] > ECHO_SECONDS:
            self._sent.popleft()
