"""The thread that looks over a session twice a second: it fits the buffer and the iterations, and raises alerts."""

import dataclasses
import threading
from collections.abc import Callable

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.jit.counters import release
from rtsep.engine.stream.hop import EFFORT
from rtsep.hosts.live.alerts import FallbackAlert, LatencyAlert, SilenceAlert
from rtsep.hosts.live.buffer_size import BufferSize
from rtsep.hosts.live.dsp import Dsp
from rtsep.hosts.live.governor import WINDOW_SECONDS, Governor
from rtsep.io.devices.bursts import Pace
from rtsep.io.devices.card import Card

_STEADY_WINDOWS = 3  # for which a new pace must hold to be believed


class Supervisor:
    def __init__(self, card: Card, dsp: Dsp, buffer: BufferSize, notify: Callable[[str], object]) -> None:
        self.load = self.peak_load = 0.0  # in the last window, and in the worst
        self.governor = Governor(dsp.stream.iterations)
        self.silence, self.fallback = SilenceAlert(card.link), FallbackAlert()
        self._card, self._link, self._dsp, self._buffer, self._notify = card, card.link, dsp, buffer, notify
        self._paces: list[Pace] = []
        self._stopping = threading.Event()

    @property
    def latency(self) -> int:
        return int(self._link.engine_delay + self._link.buffer[0] + self._card.latency)

    def start(self) -> None:
        """Start the sound."""
        release(self._link.buffer, self._buffer.frames(int(self._link.period)))
        release(self._link.running, 1)
        alert = LatencyAlert(self._link, self.latency)
        threading.Thread(target=self._run, args=[alert], name="rtsep supervisor", daemon=True).start()

    def refit_buffer(self) -> None:
        """For a device that has been opened again, perhaps at another rate."""
        link = self._link
        self._buffer = dataclasses.replace(self._buffer, sample_rate=int(link.sample_rate))
        release(link.buffer, max(int(link.buffer[0]), self._buffer.frames(int(link.period))))

    def stop(self) -> None:
        self._stopping.set()

    def _run(self, latency_alert: LatencyAlert) -> None:
        before = self._counts()
        while not self._stopping.wait(WINDOW_SECONDS):
            now = self._counts()
            (spent, separated, captured, late_frames, dry_frames), before = now - before, now
            if not captured:
                continue
            self._follow_the_device(late_frames > 0)
            notices = [latency_alert.update(self.latency), self.silence.update()]
            if separated:
                notices.append(self._govern(float(spent / separated), late_frames > 0))
            notices.append(self.fallback.update(min(dry_frames / captured, 1.0)))
            for notice in filter(None, notices):
                self._notify(notice)

    def _counts(self) -> Doubles:
        link = self._link
        return np.array([*self._dsp.work.spent, link.captured[0], link.late_frames, link.dry_frames])

    def _govern(self, load: float, was_late: bool) -> str | None:
        self.load, self.peak_load = load, max(self.peak_load, load)
        notice = self.governor.update(load, was_late)
        self._dsp.stream.controls[EFFORT] = self.governor.iterations / self.governor.usual
        return notice

    def _follow_the_device(self, was_late: bool) -> None:
        """Keep the period and the latency true when a server changes its cycle. The buffer only ever grows."""
        link = self._link
        if pace := self._card.pace():
            self._paces = [*self._paces, pace][-_STEADY_WINDOWS:]
            is_steady = len(self._paces) == _STEADY_WINDOWS and len({each.period for each in self._paces}) == 1
            if is_steady:
                self._card.adopt(pace)
            outgrown = min(each.long_period for each in self._paces[-2:]) if was_late else 0
            if 0 < link.buffer[0] < (period := max(int(link.period), outgrown)):
                self._card.adopt(pace._replace(period=period))
                release(link.buffer, self._buffer.frames(period))
