"""A live session: the engine, a sound card, and the threads that serve and watch them."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.jit.counters import acquire
from rtsep.engine.processor.chain import Chain
from rtsep.errors import RtsepError
from rtsep.hosts.live.bounce import Bounce
from rtsep.hosts.live.dsp import Dsp
from rtsep.hosts.live.notices import Notices
from rtsep.hosts.live.player import Player
from rtsep.hosts.live.polling import polling
from rtsep.hosts.live.recorder import Recorder
from rtsep.hosts.live.status import Status
from rtsep.hosts.live.supervisor import BufferSize, Supervisor, usual_buffer
from rtsep.hosts.live.tape import has_room_for_tape
from rtsep.hosts.live.transport import Transport
from rtsep.hosts.live.watchdog import Watchdog
from rtsep.io.audio.reading import AudioReader
from rtsep.io.devices.card import Card
from rtsep.io.devices.devices import WASAPI
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.notes_port import NotesOutput
from rtsep.io.midi.ports import MidiInput, MidiOutput
from rtsep.io.midi.surface import Surface

_TAKE_POLL_SECONDS = 0.1


class _Clock(NamedTuple):
    """Positions in the stream as seconds played, counted from the last change of rate."""

    position: int
    seconds: float
    sample_rate: int

    def seconds_at(self, position: int) -> float:
        return self.seconds + (position - self.position) / self.sample_rate

    def position_at(self, seconds: float) -> float:
        return self.position + (seconds - self.seconds) * self.sample_rate


class Session:
    """Making one warms every kernel; the sound runs inside `playing`. The card must be prepared, and not yet open."""

    def __init__(
        self,
        chain: Chain,
        card: Card,
        midi_map: MidiMap,
        *,
        midi: MidiInput | None = None,
        midi_out: MidiOutput | None = None,
        notes_out: NotesOutput | None = None,
        reader: AudioReader | None = None,
        record: Path | None = None,
        seconds: float | None = None,
        buffer_ms: float | None = None,
    ) -> None:
        self.chain, self.controls, self.soundcheck = chain, chain.controls, chain.soundcheck
        self.naming = threading.Lock()  # held while the names change, and by whoever needs them to hold still
        self.learner = Learner(Surface(midi_map, self.controls))
        self.card, self.midi, self.midi_out, self.notes_out = card, midi, midi_out, notes_out
        self.midi_ports = [port for port in (midi, midi_out, notes_out) if port]
        if notes_out:
            notes_out.reader = chain.notes.listen()
        self.dsp = Dsp(chain, card.link, keep_stems=record is not None)
        self.watchdog = Watchdog(card, self)
        self.recorder: Recorder | None = None
        self.notices = Notices()
        engine, rate = chain.engine, chain.engine.sample_rate
        usual = usual_buffer(rate, engine.settings.latency or "normal", engine.latency, card.choice.api)
        buffer = usual if buffer_ms is None else BufferSize(rate, buffer_ms)
        self.supervisor = Supervisor(card, self.dsp, buffer, self.notices.append)
        self._link, self._record = card.link, record
        self._duration = math.inf if seconds is None else seconds
        self._clock = _Clock(position=0, seconds=0.0, sample_rate=rate)
        self._told_rate = rate
        self.transport: Transport | None = None
        self.bounce: Bounce | None = None
        if reader and reader.file:
            self._make_transport(chain, reader)
        self._player = self.transport or (reader and Player(reader, card.link, self.notices.append))
        self._outcomes = self.soundcheck.outcomes()
        self._interrupted = False

    @contextmanager
    def playing(self) -> Iterator[None]:
        """Start the sound. On leaving, things stop from the card inward, so the recordings get all that was played.

        A take that is unfinished is then learned.
        """
        self.card.open()
        if self._record:
            stems, notify = self.dsp.work.recent_stems, self.notices.append
            self.recorder = Recorder(self._record, self.controls.sources, self._link, stems, self._end, notify)
        with ExitStack() as stack:
            stack.callback(self._tell_of_takes)
            stack.enter_context(polling(self._tell_of_takes, _TAKE_POLL_SECONDS, "rtsep take messages"))
            stack.callback(self.chain.finish_takes, playing_too=True)
            for part in (self.recorder, self.dsp, self._player, self.watchdog, self.supervisor):
                if part:
                    part.start()
                    stack.callback(part.stop)
            for port in self.midi_ports:
                port.start(self.learner, self.notices.append)
            yield

    def rename(self, strip: int, name: str) -> None:
        """JACK's ports and the recording's files keep the names that they started with."""
        with self.naming:
            old = self.controls.sources[strip]
            self.chain.rename(strip, name)
            self.learner.follow_renaming(old, name)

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
            seconds=round(self._clock.seconds_at(int(link.captured[0])), 3),
            engine_samples=int(link.engine_delay),
            buffer_samples=int(link.buffer[0]),
            device_samples=self.card.latency,
            load=round(float(spent / separated), 4) if separated else 0.0,
            peak_load=round(self.supervisor.peak_load, 4),
            iterations=self.supervisor.governor.iterations,
            xruns=int(link.xruns) or (None if self.card.choice.api == WASAPI else 0),
            late=int(link.late),
            device_losses=self.watchdog.losses,
            unseparated_samples=int(link.dry_frames),
            clipped_input_samples=int(link.hot_frames),
            limited_output_samples=int(link.limited_frames),
        )

    def _make_transport(self, chain: Chain, reader: AudioReader) -> None:
        if has_room_for_tape(reader):
            self.transport = Transport(reader, self._link, self.notices.append)
            channels = self._link.input_indices[: self._link.width].tolist()
            self.bounce = Bounce(chain, reader, self.transport.tape, channels, self.notices)
        else:
            self.notices.append(f"{reader.name} cannot pause or seek. Free some space for temporary files.")

    def _tell_of_takes(self) -> None:
        """How each one went, once, whichever face or controller asked for it."""
        for report in self.soundcheck.news(self._outcomes):
            (self.notices.append if report.is_fault else self.notices.tell)(report.message)

    def _end(self) -> float:
        """The position at which the input ends. Time without a device counts toward the duration."""
        played_out = self._player.end if self._player else None
        time_up = self._clock.position_at(self._duration - self.watchdog.seconds_lost)
        return time_up if played_out is None else min(played_out, time_up)

    def on_loss(self) -> None:
        if self.recorder:
            self.recorder.cut()
        closed = " The recordings are closed." if self.recorder else ""
        self.notices.append(f"Lost the audio device, {self.card.choice}.{closed} Waiting for it to return.")

    def on_refusal(self, error: RtsepError) -> None:
        self.notices.append(f"The audio device is back, but cannot be used, so rtsep goes on waiting. {error}")

    def change_rate(self, sample_rate: int) -> None:
        self.dsp.change_rate(sample_rate)
        if self._player:
            self._player.change_rate(sample_rate)
        position = acquire(self._link.captured)
        self._clock = _Clock(position, self._clock.seconds_at(position), sample_rate)

    def on_return(self, reopened: bool) -> None:
        if reopened:
            self.supervisor.refit_buffer()
            for port in self.midi_ports:
                port.restart()
        rate, before, self._told_rate = self._clock.sample_rate, self._told_rate, self._clock.sample_rate
        changed = f", now at {rate} Hz" if rate != before else ""
        self.notices.append(f"The audio device is back: resumed on {self.card.choice}{changed}.")
