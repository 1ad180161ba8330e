"""Playing a file or a pipe in place of the sound card's input."""

import threading
from collections.abc import Callable

import numpy as np
import soxr

from rtsep.arrays import Floats
from rtsep.drivers.link import FEED_FRAMES, Link, read_ring
from rtsep.drivers.native import acquire, release
from rtsep.errors import RtsepError
from rtsep.files.reading import AudioReader

_BLOCK_FRAMES = 4096
_HEAD_START_SECONDS = 0.2
_FULL_SECONDS = 0.05  # between looks at a feed that is full


class Player:
    """Keeps the link's feed full from a reader's chosen channels, at the device's rate. A dry pipe plays silence."""

    def __init__(self, reader: AudioReader, link: Link, notify: Callable[[str], object]) -> None:
        self._reader, self._link, self._notify = reader, link, notify
        self._ring = link.feed[:, : link.width]
        self._nothing = np.zeros((0, link.width), np.float32)
        self._ready, self._stopping = threading.Event(), threading.Event()
        self._lock = threading.Lock()  # for the feed, and for the three fields below
        self._waiting: Floats = self._nothing  # resampled, but with no room in the feed yet
        self._rate = int(link.sample_rate)
        self._resampler = self._make_resampler()
        self._all_read = False
        self._thread = threading.Thread(target=self._run, name="rtsep player", daemon=True)

    @property
    def end(self) -> int | None:
        """The position after the last frame, once that has been taken."""
        link = self._link
        with self._lock:
            is_over = self._all_read and not len(self._waiting) and acquire(link.consumed) == link.fed[0]
        return int(link.fed_until) if is_over else None

    def start(self) -> None:
        self._thread.start()
        self._ready.wait(1)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(0.2)  # it may be waiting on a pipe for ever

    def change_rate(self, sample_rate: int) -> None:
        """Only while no callback is running. The seconds that were already fed are taken back and resampled."""
        link = self._link
        with self._lock:
            consumed = acquire(link.consumed)
            fed = read_ring(self._ring, consumed, link.fed[0])
            unplayed = [fed, self._waiting, self._resample(self._nothing, last=True)]
            self._waiting = soxr.resample(np.concatenate(unplayed), self._rate, sample_rate)
            self._rate = sample_rate
            self._resampler = self._make_resampler()
            release(link.fed, consumed)
        self._feed()

    def _run(self) -> None:
        try:
            for block in self._reader.blocks(_BLOCK_FRAMES):
                self._take(block.take(self._link.input_indices[: self._link.width], axis=1))
                while not self._feed() and not self._stopping.wait(_FULL_SECONDS):
                    self._ready.set()
                if self._stopping.is_set():
                    return
                if self._link.fed[0] >= _HEAD_START_SECONDS * self._rate:
                    self._ready.set()
        except RtsepError as error:
            self._notify(str(error))
        finally:
            self._take(self._nothing, last=True)
            self._feed()
            self._all_read = True
            self._ready.set()
        while not self._stopping.wait(_FULL_SECONDS):  # a higher rate may leave more than the feed holds
            self._feed()

    def _take(self, block: Floats, *, last: bool = False) -> None:
        with self._lock:
            self._waiting = np.concatenate([self._waiting, self._resample(block, last=last)])

    def _feed(self) -> bool:
        """Move what there is room for. Returns whether that was all."""
        link = self._link
        with self._lock:
            fed = int(link.fed[0])
            piece, self._waiting = np.split(self._waiting, [FEED_FRAMES - (fed - acquire(link.consumed))])
            self._ring[np.arange(fed, fed + len(piece)) % FEED_FRAMES] = piece
            release(link.fed, fed + len(piece))
            return not len(self._waiting)

    def _make_resampler(self) -> soxr.ResampleStream | None:
        rates = self._reader.sample_rate, self._rate
        return soxr.ResampleStream(*rates, int(self._link.width)) if rates[0] != rates[1] else None

    def _resample(self, block: Floats, *, last: bool) -> Floats:
        resampler, self._resampler = self._resampler, None if last else self._resampler
        return resampler.resample_chunk(block, last=last) if resampler else block
