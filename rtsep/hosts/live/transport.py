"""Pausing, seeking and looping a file that plays as the input. The engine hears only a short dip, and keeps all."""

import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.counters import release
from rtsep.errors import RtsepError
from rtsep.hosts.live.player import BLOCK_FRAMES, Player
from rtsep.hosts.live.tape import Tape
from rtsep.io.audio.reading import AudioReader
from rtsep.io.devices.link import FEED_FADE_SECONDS, Link

SHORTEST_LOOP_SECONDS = 0.1

Span = tuple[float, float]  # a start and an end, in seconds


class Transport:
    """Any thread may use it. Times are seconds from the start of the file."""

    def __init__(self, reader: AudioReader, link: Link, notify: Callable[[str], object]) -> None:
        self.name = reader.name
        self.stays_open = False  # whether the file's end only pauses. It does once the transport has been used.
        self._link, self.tape = link, Tape(reader, notify)
        self._lock = threading.RLock()
        self._cued_at = 0.0
        self._loop: Span | None = None
        self._player = Player(reader, link, notify, self._blocks(0.0, None))

    @property
    def duration(self) -> float:
        return self.tape.frames / self.tape.sample_rate

    @property
    def seconds(self) -> float:
        with self._lock:
            seconds, loop = self._cued_at + self._player.seconds_since_cue, self._loop
        if loop and seconds >= (end := min(loop[1], self.duration)) > loop[0]:
            return loop[0] + (seconds - end) % (end - loop[0])
        return min(seconds, self.duration)

    @property
    def paused(self) -> bool:
        return bool(self._link.feed_paused[0]) or self._player.end is not None

    @property
    def loop(self) -> Span | None:
        return self._loop

    @property
    def waveform(self) -> Floats:
        return self.tape.waveform

    @property
    def decoded(self) -> float:
        """The share of the file, and of its waveform, that is ready."""
        return 1.0 if self.tape.is_whole else self.tape.decoded_frames / self.tape.frames

    def pause(self, paused: bool) -> None:
        """To play at the end of the file is to start it again."""
        with self._lock:
            self.stays_open = True
            if not paused and self._player.end is not None:
                self._cue(0.0, self._loop)
            release(self._link.feed_paused, int(paused))

    def seek(self, seconds: float) -> None:
        """A place outside the loop ends the loop."""
        with self._lock:
            seconds, loop = self._on_tape(seconds), self._loop
            self.pause(self.paused)
            self._cue(seconds, loop if loop and loop[0] <= seconds < loop[1] else None)

    def set_loop(self, span: Span | None) -> None:
        """From outside a new loop, it goes to the loop's start."""
        with self._lock:
            loop, now = span and (self._on_tape(span[0]), self._on_tape(span[1])), self.seconds
            if loop and loop[1] - loop[0] < SHORTEST_LOOP_SECONDS:
                raise RtsepError(f"A loop must end at least {SHORTEST_LOOP_SECONDS} s after it starts. Widen it.")
            if loop != self._loop:
                self.pause(self.paused)
                self._cue(now if not loop or loop[0] <= now < loop[1] else loop[0], loop)

    @property
    def end(self) -> int | None:
        """As the player's, unless it stays open."""
        return None if self.stays_open else self._player.end

    def start(self) -> None:
        self.tape.start()
        self._player.start()

    def stop(self) -> None:
        self._player.stop()
        self.tape.stop()

    def change_rate(self, sample_rate: int) -> None:
        self._player.change_rate(sample_rate)

    def _on_tape(self, seconds: float) -> float:
        if math.isnan(seconds):
            raise RtsepError(f"That is no place in {self.name}. Give seconds, from 0 to {self.duration:.1f}.")
        return min(max(float(seconds), 0.0), self.duration)

    def _cue(self, seconds: float, loop: Span | None) -> None:
        self._cued_at, self._loop = seconds, loop
        self._player.cue(self._blocks(seconds, loop))

    def _blocks(self, seconds: float, loop: Span | None) -> Iterator[Floats]:
        """From `seconds` to the end of the tape, or round the loop for ever, with a fade at each side of its seam."""
        tape, rate = self.tape, self.tape.sample_rate
        position, first = round(seconds * rate), round(loop[0] * rate) if loop else 0
        while True:
            last = min(round(loop[1] * rate) if loop else math.inf, tape.frames if tape.is_whole else math.inf)
            if position >= last:
                if not loop or first >= last:
                    return
                position = first
            block = tape.read(position, int(min(BLOCK_FRAMES, last - position)))
            if loop:
                frames = position + np.arange(len(block))
                gains = np.minimum(frames - first, last - 1 - frames) / (FEED_FADE_SECONDS * rate)
                block = block * gains.clip(max=1).astype(np.float32)[:, None]
            position += len(block)
            yield block
