"""Playing a file or a pipe in place of the sound card's input."""

import threading
from collections.abc import Callable, Iterator

import numpy as np
import soxr

from rtsep.arrays import Floats
from rtsep.engine.jit.counters import acquire, release
from rtsep.errors import RtsepError
from rtsep.io.audio.reading import AudioReader
from rtsep.io.devices.link import FEED_FRAMES, Link, read_ring

BLOCK_FRAMES = 4096

_LEAD_FRAMES = FEED_FRAMES * 3 // 4  # the rest of the feed is kept free for what follows a cue
_HEAD_START_SECONDS = 0.2
_FULL_SECONDS = 0.05  # between looks at a feed that is full


class Player:
    """Keeps the link's feed full from a reader's chosen channels, at the device's rate. A dry pipe plays silence."""

    _blocks: Iterator[Floats] | None  # None once all are read
    _waiting: Floats  # resampled, but with no room in the feed yet
    _origin: float  # where in the feed the blocks begin

    def __init__(
        self, reader: AudioReader, link: Link, notify: Callable[[str], object], blocks: Iterator[Floats] | None = None
    ) -> None:
        """`blocks` are played in place of the reader's own, and have its rate and channels."""
        self._link, self._notify = link, notify
        self._ring = link.feed[:, : link.width]
        self._nothing = np.zeros((0, link.width), np.float32)
        self._ready, self._stopping, self._wake = threading.Event(), threading.Event(), threading.Event()
        self._lock = threading.Lock()  # for the feed, and for the fields that `_begin` sets
        self._file_rate, self._rate = reader.sample_rate, int(link.sample_rate)
        self._begin(blocks or reader.blocks(BLOCK_FRAMES))
        self._thread = threading.Thread(target=self._run, name="rtsep player", daemon=True)

    @property
    def end(self) -> int | None:
        """The position after the last frame, once that has been taken."""
        link = self._link
        with self._lock:
            is_over = self._blocks is None and not len(self._waiting) and acquire(link.consumed) == link.fed[0]
        return int(link.fed_until) if is_over else None

    @property
    def seconds_since_cue(self) -> float:
        with self._lock:
            return (self._next_frame() - self._origin) / self._rate

    def start(self) -> None:
        self._thread.start()
        self._ready.wait(1)

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()
        self._thread.join(0.2)  # it may be waiting on a pipe for ever
        with self._lock:
            self._resampler = None  # soxr complains of any that is still there when Python exits

    def cue(self, blocks: Iterator[Floats]) -> None:
        """Play these next. The callback fades out what was fed before, and passes over the rest of it."""
        with self._lock:
            release(self._link.cue, int(self._link.fed[0]))
            self._begin(blocks)
        self._wake.set()

    def change_rate(self, sample_rate: int) -> None:
        """Only while no callback is running. The seconds that were already fed are taken back and resampled."""
        link = self._link
        with self._lock:
            start = self._next_frame()
            fed = read_ring(self._ring, start, link.fed[0])
            unplayed = [fed, self._waiting, self._resample(self._nothing, last=True)]
            self._waiting = soxr.resample(np.concatenate(unplayed), self._rate, sample_rate)
            self._origin = start - (start - self._origin) * sample_rate / self._rate
            self._rate = sample_rate
            self._resampler = self._make_resampler()
            release(link.fed, start)
        self._feed()

    def _begin(self, blocks: Iterator[Floats]) -> None:
        self._blocks, self._waiting, self._origin = blocks, self._nothing, float(self._link.fed[0])
        self._resampler = self._make_resampler()

    def _next_frame(self) -> int:
        """In the feed, the first frame of the present blocks that has not been played."""
        return max(acquire(self._link.consumed), int(self._link.cue[0]))

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            if self._feed() and (blocks := self._blocks):
                self._read(blocks)
                if self._link.fed[0] >= _HEAD_START_SECONDS * self._rate:
                    self._ready.set()
            else:
                self._ready.set()
                self._wake.wait(_FULL_SECONDS)

    def _read(self, blocks: Iterator[Floats]) -> None:
        try:
            block = next(blocks, None)
        except RtsepError as error:
            self._notify(str(error))
            block = None
        chosen = self._nothing if block is None else block.take(self._link.input_indices[: self._link.width], axis=1)
        with self._lock:
            if blocks is self._blocks:  # or a cue has come meanwhile
                self._waiting = np.concatenate([self._waiting, self._resample(chosen, last=block is None)])
                self._blocks = None if block is None else blocks

    def _feed(self) -> bool:
        """Move what there is room for. Returns whether that was all."""
        link = self._link
        with self._lock:
            fed = int(link.fed[0])
            room = min(acquire(link.consumed) + FEED_FRAMES, self._next_frame() + _LEAD_FRAMES) - fed
            piece, self._waiting = np.split(self._waiting, [room])
            self._ring[np.arange(fed, fed + len(piece)) % FEED_FRAMES] = piece
            release(link.fed, fed + len(piece))
            return not len(self._waiting)

    def _make_resampler(self) -> soxr.ResampleStream | None:
        rates = self._file_rate, self._rate
        return soxr.ResampleStream(*rates, int(self._link.width)) if rates[0] != rates[1] else None

    def _resample(self, block: Floats, *, last: bool) -> Floats:
        resampler, self._resampler = self._resampler, None if last else self._resampler
        return resampler.resample_chunk(block, last=last) if resampler else block
