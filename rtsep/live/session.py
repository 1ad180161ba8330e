"""A live session: the engine, a sound card, and the threads that serve and watch them."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rtsep.config.midi_map import MidiMap
from rtsep.errors import RtsepError
from rtsep.files.reading import AudioReader
from rtsep.live.card import Card
from rtsep.live.dsp import Dsp
from rtsep.live.governor import WINDOW_SECONDS, Governor
from rtsep.live.link import MAX_BUFFER
from rtsep.live.native import acquire, release
from rtsep.live.player import Player
from rtsep.live.recorder import Recorder
from rtsep.live.status import Status
from rtsep.live.watchdog import Watchdog
from rtsep.midi.learning import Learner
from rtsep.midi.ports import MidiInput
from rtsep.midi.surface import Surface
from rtsep.stream.chain import Chain
from rtsep.stream.hop import EFFORT


def buffer_frames(period: int, sample_rate: int, latency: str, milliseconds: float | None) -> int:
    """The time that the DSP thread is given, in whole periods: it gains nothing from part of one."""
    fewest, usual = (1, 5) if latency == "low" else (2, 15)
    periods = math.ceil((usual if milliseconds is None else milliseconds) * sample_rate / 1000 / period)
    return period * min(max(periods, fewest if milliseconds is None else 1), max(MAX_BUFFER // period, 1))


class Session:
    """Making one warms every kernel; the sound runs inside `playing`. The card must be prepared, and not yet open."""

    def __init__(
        self,
        chain: Chain,
        card: Card,
        midi_map: MidiMap,
        *,
        midi: MidiInput | None = None,
        reader: AudioReader | None = None,
        record: Path | None = None,
        seconds: float | None = None,
        buffer_ms: float | None = None,
    ) -> None:
        self.controls = chain.controls
        self.learner = Learner(Surface(midi_map, self.controls))
        self.card, self.midi = card, midi
        self.dsp = Dsp(chain, card.link, keep_stems=record is not None)
        self.watchdog = Watchdog(card, self._on_loss, self._on_return)
        self.recorder: Recorder | None = None
        self.load = 0.0  # in the last half second
        self.notices: deque[str] = deque(maxlen=100)  # for the user; any thread appends
        self._link, self._record, self._buffer_ms = card.link, record, buffer_ms
        self._latency = chain.engine.settings.latency
        self._frames = math.inf if seconds is None else seconds * chain.engine.sample_rate
        self._player = reader and Player(reader, card.link, self.notices.append)
        self._governor = Governor(self.dsp.stream.iterations)
        self._peak_load = 0.0
        self._interrupted = False
        self._stopping = threading.Event()

    @contextmanager
    def playing(self) -> Iterator[None]:
        """Start the sound. On leaving, things stop from the card inward, so the recordings get all that was played."""
        self.card.open()
        if self._record:
            stems, notify = self.dsp.work.recent_stems, self.notices.append
            self.recorder = Recorder(self._record, self.controls.sources, self._link, stems, self._end, notify)
        with ExitStack() as stack:
            for part in (self.recorder, self.dsp, self._player, self.watchdog):
                if part:
                    part.start()
                    stack.callback(part.stop)
            if self.midi:
                self.midi.start(self.learner, self.notices.append)
            self._set_buffer()
            threading.Thread(target=self._govern, name="rtsep governor", daemon=True).start()
            stack.callback(self._stopping.set)
            yield

    def interrupt(self) -> None:
        """Make `finished` true. Safe in a signal handler."""
        self._interrupted = True

    @property
    def finished(self) -> bool:
        """Whether it was interrupted, or the file or the time asked for has been played to its last sample."""
        return self._interrupted or acquire(self._link.captured) >= self._end() + self.status().latency_samples

    def check_outcome(self) -> None:
        """Raise what went wrong and stayed wrong."""
        if self.recorder and self.recorder.failure:
            raise RtsepError(self.recorder.failure)
        if self.watchdog.lost and not self._interrupted:
            raise RtsepError(f"{self.card.choice} did not come back in time. Reconnect it, and start again.")

    def status(self) -> Status:
        link, (spent, separated) = self._link, self.dsp.work.spent
        return Status(
            sources=self.controls.sources,
            sample_rate=int(link.sample_rate),
            period_samples=int(link.period),
            seconds=round(float(link.captured[0] / link.sample_rate), 3),
            engine_samples=int(link.engine_delay),
            buffer_samples=int(link.buffer[0]),
            device_samples=self.card.latency,
            load=round(float(spent / separated), 4) if separated else 0.0,
            peak_load=round(self._peak_load, 4),
            iterations=self._governor.iterations,
            xruns=int(link.xruns),
            late=int(link.late),
            device_losses=self.watchdog.losses,
            clipped_input_samples=int(link.hot_frames),
            limited_output_samples=int(link.limited_frames),
        )

    def _end(self) -> float:
        """The position at which the input ends. Time without a device counts toward the duration."""
        played_out = self._player.end if self._player else None
        time_up = self._frames - self.watchdog.seconds_lost * self._link.sample_rate
        return time_up if played_out is None else min(played_out, time_up)

    def _set_buffer(self) -> None:
        link = self._link
        release(link.buffer, buffer_frames(int(link.period), int(link.sample_rate), self._latency, self._buffer_ms))

    def _govern(self) -> None:
        link, governor = self._link, self._governor
        before, dry_frames = self.dsp.work.spent.copy(), 0
        while not self._stopping.wait(WINDOW_SECONDS):
            if link.period > link.buffer[0]:
                self._set_buffer()
                now = self.status()
                total = now.milliseconds(now.latency_samples)
                self.notices.append(f"The period grew to {now.period_samples} samples: the latency is {total:.1f} ms.")
            spent, separated = self.dsp.work.spent - before
            if separated:
                self.load = float(spent / separated)
                self._peak_load = max(self._peak_load, self.load)
                if notice := governor.update(self.load, link.dry_frames > dry_frames):
                    self.notices.append(notice)
                self.dsp.stream.controls[EFFORT] = governor.iterations / governor.usual
                before, dry_frames = self.dsp.work.spent.copy(), link.dry_frames

    def _on_loss(self) -> None:
        if self.recorder:
            self.recorder.cut()
        closed = " The recordings are closed." if self.recorder else ""
        self.notices.append(f"Lost the audio device, {self.card.choice}.{closed} Waiting for it to return.")

    def _on_return(self, reopened: bool) -> None:
        if reopened and self.midi:
            self.midi.restart()
        self.notices.append(f"The audio device is back: resumed on {self.card.choice}.")
