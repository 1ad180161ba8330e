"""The thread that looks over a session twice a second: it fits the buffer and the iterations, and raises alerts."""

import dataclasses
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.jit.counters import release
from rtsep.hosts.live.alerts import FallbackAlert, LatencyAlert, SilenceAlert
from rtsep.hosts.live.dsp import Dsp
from rtsep.io.devices.bursts import Pace
from rtsep.io.devices.card import Card
from rtsep.io.devices.devices import JACK
from rtsep.io.devices.link import MAX_BUFFER

_SHORT_MS, _RELAXED_MS = 5.0, 15.0
_RELAXED_PERIODS = 2
WINDOW_SECONDS = 0.5

_OVERLOADED = 0.85
_ROOMY = 0.3  # below this, lateness is not the engine's doing
_AIM = 0.5
_CALM_WINDOWS = 6
_STEP_UP = 1.25
_STEADY_WINDOWS = 3  # for which a new pace must hold to be believed


@dataclass(frozen=True)
class BufferSize:
    """How long the engine is given for each period."""

    sample_rate: int
    milliseconds: float
    fewest_periods: int = 0

    def frames(self, period: int) -> int:
        """In whole periods, since the engine gains nothing from part of one. With none, the callback waits for it."""
        periods = max(math.ceil(self.milliseconds * self.sample_rate / 1000 / period), self.fewest_periods)
        return period * min(periods, max(MAX_BUFFER // period, 1))


def usual_buffer(sample_rate: int, latency: str, engine_delay: int, api: str) -> BufferSize:
    """JACK's periods come like clockwork. Other drivers' need more room, unless the user has asked for haste."""
    if latency == "high" or (latency == "normal" and api != JACK):
        return BufferSize(sample_rate, _RELAXED_MS, _RELAXED_PERIODS)
    return BufferSize(sample_rate, min(_SHORT_MS, 1000 * engine_delay / sample_rate / 2))


class Governor:
    """Under lasting overload the engine takes fewer iterations, and takes them back when there is room."""

    def __init__(self, iterations: int) -> None:
        self.usual = self.iterations = iterations
        self._strain = 0.0  # the last window's load, if that was too much
        self._calm = 0
        self._is_at_its_limit = False

    def update(self, load: float, was_late: bool) -> str | None:
        """Take one window's load, as time spent over time of audio. Returns what to tell the user, if anything."""
        strain = load if load > (_ROOMY if was_late else _OVERLOADED) else 0.0
        lasting, self._strain = min(strain, self._strain), strain  # one stall is no overload
        self._calm = self._calm + 1 if not was_late and load * _STEP_UP < _ROOMY else 0
        if lasting:
            self._strain = 0.0
            return self._ease(lasting)
        if self._calm >= _CALM_WINDOWS and self.iterations < self.usual:
            self.iterations = min(int(self.iterations * _STEP_UP) + 1, self.usual)
            self._calm, self._is_at_its_limit = 0, False
            if self.iterations == self.usual:
                return f"The overload is over: back to {self.usual} iterations."
        return None

    def _ease(self, load: float) -> str | None:
        if self.iterations > 1:
            self.iterations = max(int(self.iterations * min(_AIM / load, 0.7)), 1)
            return f"Overloaded, at {load:.0%}: taking fewer iterations, {self.iterations} of {self.usual}."
        if self._is_at_its_limit:
            return None
        self._is_at_its_limit = True
        return "Overloaded, even with one iteration. Use fewer sources, a lower --rate or a longer --buffer."


class Supervisor:
    def __init__(self, card: Card, dsp: Dsp, buffer: BufferSize, notify: Callable[[str], object]) -> None:
        self.load = self.peak_load = 0.0  # in the last window, and in the worst
        self.governor = Governor(dsp.stream.iterations)
        self.silence, self.fallback = SilenceAlert(card.link, card.how_to_feed), FallbackAlert()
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
        self._dsp.stream.controls.effort = self.governor.iterations / self.governor.usual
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
