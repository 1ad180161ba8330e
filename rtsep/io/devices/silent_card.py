"""A stand-in for the sound card where there is none: it keeps time for a file, and plays to nobody."""

import threading
import time
from collections.abc import Sequence

import numpy as np

from rtsep.engine.jit.counters import release
from rtsep.io.devices.callback import exchange
from rtsep.io.devices.card import Card
from rtsep.io.devices.devices import Choice, Device
from rtsep.io.devices.link import LINK, choose_inputs

_SAMPLE_RATE, _PERIOD = 48000, 512


class SilentCard(Card):
    is_silent = True

    def __init__(self, name: str = "rtsep") -> None:
        self.name, self.latency, self.asked_period = name, 0, None
        self.choice = Choice(None, Device(0, "no device", "silent", {"input": 0, "output": 0}, _SAMPLE_RATE))
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep clock", daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def prepare(self, sample_rate: int, input_channels: Sequence[int], outputs: Sequence[str]) -> None:
        self.link = link = np.zeros(1, LINK).view(np.recarray)[0]
        link.sample_rate, link.period = sample_rate, _PERIOD
        choose_inputs(link, input_channels)
        self._tick()  # any compiling is done now

    def open(self) -> None:
        self._thread.start()

    def pace(self) -> None:
        return None

    def find_again(self) -> bool:
        return self.alive

    def reopen(self) -> None:
        pass

    def stop(self) -> None:
        self._stopping.set()
        if self.alive:
            self._thread.join()

    def close(self) -> None:
        self.stop()

    def _run(self) -> None:
        period, due = _PERIOD / int(self.link.sample_rate), time.monotonic()
        while not self._stopping.wait(due - time.monotonic()):
            self._tick()
            due = max(due + period, time.monotonic() - 10 * period)  # a long stall is not made up for

    def _tick(self) -> None:
        no_channels = np.zeros((_PERIOD, 0), np.float32)
        exchange(self.link, no_channels, no_channels, 0)
        release(self.link.callbacks, int(self.link.callbacks[0]) + 1)
