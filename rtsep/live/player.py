"""Playing a file or a pipe in place of the sound card's input."""

import threading
from collections.abc import Callable, Iterator

import numpy as np
import soxr

from rtsep.arrays import Floats
from rtsep.errors import RtsepError
from rtsep.files.reading import AudioReader
from rtsep.live.link import FEED_FRAMES, Link
from rtsep.live.native import acquire, release

_BLOCK_FRAMES = 4096
_HEAD_START_SECONDS = 0.2


class Player:
    """Keeps the link's feed full from a mono reader, at the device's rate. While a pipe is dry, silence plays."""

    def __init__(self, reader: AudioReader, link: Link, notify: Callable[[str], object]) -> None:
        self._reader, self._link, self._notify = reader, link, notify
        self._ready, self._stopping = threading.Event(), threading.Event()
        self._all_fed = False
        self._thread = threading.Thread(target=self._run, name="rtsep player", daemon=True)

    @property
    def end(self) -> int | None:
        """The position after the last frame, once that has been taken."""
        link = self._link
        return int(link.fed_until) if self._all_fed and acquire(link.consumed) == link.fed[0] else None

    def start(self) -> None:
        self._thread.start()
        self._ready.wait(1)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(0.2)  # it may be waiting on a pipe for ever

    def _run(self) -> None:
        link, fed = self._link, 0
        try:
            for block in self._blocks():
                for start in range(0, len(block), FEED_FRAMES // 2):
                    piece = block[start : start + FEED_FRAMES // 2]
                    while fed + len(piece) - acquire(link.consumed) > FEED_FRAMES and not self._stopping.wait(0.05):
                        self._ready.set()
                    if self._stopping.is_set():
                        return
                    link.feed[np.arange(fed, fed + len(piece)) % FEED_FRAMES] = piece
                    release(link.fed, fed := fed + len(piece))
                if fed >= _HEAD_START_SECONDS * link.sample_rate:
                    self._ready.set()
        except RtsepError as error:
            self._notify(str(error))
        finally:
            self._all_fed = True
            self._ready.set()

    def _blocks(self) -> Iterator[Floats]:
        rates = self._reader.sample_rate, int(self._link.sample_rate)
        blocks = (block[:, 0] for block in self._reader.blocks(_BLOCK_FRAMES))
        if rates[0] == rates[1]:
            yield from blocks
        else:
            resampler = soxr.ResampleStream(*rates, 1)
            yield from map(resampler.resample_chunk, blocks)
            yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)
