"""Noticing that the device has gone or fallen silent, and bringing it back."""

import threading
import time
from typing import Protocol

from rtsep.errors import RtsepError
from rtsep.io.devices.card import STALL_SECONDS, Card, WrongRateError
from rtsep.io.devices.devices import JACK

_JACK_PATIENCE_SECONDS = 5.0  # with a server that has only stalled: a new stream would lose the user's patching
_LOOK_SECONDS = 0.05
_RETRY_SECONDS = 0.5


class Owner(Protocol):
    """What the watchdog tells, from its own thread."""

    def on_loss(self) -> None: ...

    def on_refusal(self, error: RtsepError) -> None:
        """The device is there again, but will not open. Each reason is told once."""

    def change_rate(self, sample_rate: int) -> None:
        """The device now needs this one. No callback is running."""

    def on_return(self, reopened: bool) -> None: ...


class Watchdog:
    def __init__(self, card: Card, owner: Owner) -> None:
        self.losses = 0
        self._card, self._owner = card, owner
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
            self._owner.on_loss()
            on_jack = self._card.choice.api == JACK
            must_reopen = not self._hears_within(_JACK_PATIENCE_SECONDS if on_jack else 0)
            if must_reopen and not self._reopen():
                return
            self._lost_at, self._seconds_lost = None, self.seconds_lost
            self._owner.on_return(must_reopen)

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
        told: set[str] = set()
        while not self._stopping.wait(_RETRY_SECONDS):
            try:
                if self._try_to_open():
                    return True
            except RtsepError as error:
                if str(error) not in told and not self._stopping.is_set():
                    told.add(str(error))
                    self._owner.on_refusal(error)
        return False

    def _try_to_open(self) -> bool:
        if not self._card.find_again():
            return False
        try:
            self._card.reopen()
        except WrongRateError as error:
            rates = [rate for rate in error.rates if rate != self._card.link.sample_rate]
            if not rates:
                raise
            self._owner.change_rate(min(rates, key=lambda rate: abs(rate - self._card.choice.sample_rate)))
            return False
        return True
