"""Noticing that the device has gone or fallen silent, and bringing it back."""

import threading
import time
from collections.abc import Callable

from rtsep.errors import RtsepError
from rtsep.live.card import STALL_SECONDS, Card
from rtsep.live.devices import JACK

_JACK_PATIENCE_SECONDS = 5.0  # with a server that has only stalled: a new stream would lose the user's patching
_LOOK_SECONDS = 0.05
_RETRY_SECONDS = 0.5


class Watchdog:
    """`on_return` is told whether the device had to be opened again."""

    def __init__(self, card: Card, on_loss: Callable[[], object], on_return: Callable[[bool], object]) -> None:
        self.losses = 0
        self._card, self._on_loss, self._on_return = card, on_loss, on_return
        self._lost_at: float | None = None
        self._seconds_lost = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep watchdog", daemon=True)

    @property
    def lost(self) -> bool:
        return self._lost_at is not None

    @property
    def seconds_lost(self) -> float:
        lost_at = self._lost_at
        return self._seconds_lost + (0.0 if lost_at is None else time.monotonic() - lost_at)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Stop the card too."""
        self._stopping.set()
        self._card.stop()
        self._thread.join()

    def _run(self) -> None:
        while True:
            while self._hears_within(STALL_SECONDS):
                pass
            if self._stopping.is_set():
                return
            self._lost_at = time.monotonic()
            self.losses += 1
            self._on_loss()
            on_jack = self._card.choice.api == JACK
            must_reopen = not self._hears_within(_JACK_PATIENCE_SECONDS if on_jack else 0)
            if must_reopen and not self._reopen():
                return
            self._lost_at, self._seconds_lost = None, self.seconds_lost
            self._on_return(must_reopen)

    def _hears_within(self, seconds: float) -> bool:
        """Wait for the next callback."""
        link = self._card.link
        before, deadline = link.callbacks[0], time.monotonic() + seconds
        while not self._stopping.wait(_LOOK_SECONDS) and self._card.alive:
            overdue = time.monotonic() > deadline  # first, in case this thread is what stalls
            if link.callbacks[0] != before:
                return True
            if overdue:
                break
        return False

    def _reopen(self) -> bool:
        while not self._stopping.wait(_RETRY_SECONDS):
            try:
                self._card.reopen()
            except RtsepError:
                continue
            return True
        return False
