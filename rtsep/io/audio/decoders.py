"""From bytes to samples: what every decoder offers, and the one for WAV."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from rtsep.arrays import Floats
from rtsep.io.audio.ffmpeg import Container
from rtsep.io.audio.layouts import Layout
from rtsep.io.audio.wav import WavFormat, is_chunk_name, read_header

STRAY_BYTES = 4096  # this little after a file's stated end is padding or a tag, and not worth a warning

_SKIP_BYTES = 1 << 20
_BLOCK_FRAMES = 16384


class Decoder:
    sample_rate: int
    channels: int
    layout: Layout = ()
    codec = ""  # as ffmpeg names it, where that matters
    frames: int | None = None
    rough_seconds: float | None = None  # where `frames` is unknown: enough for a progress bar
    container: Container | None = None
    # These three may be set as late as the last read.
    damaged = False
    goes_on = False  # past the end that its header states, with what may be audio
    narrowed = False  # a later part has a higher rate or more channels than are given

    def read(self, frames: int) -> Floats:
        """Up to `frames` frames as (frames, channels), in WAV's order of channels; none at the end."""
        raise NotImplementedError

    def blocks(self) -> Iterator[Floats]:
        while len(block := self.read(_BLOCK_FRAMES)):
            yield block


class BlockDecoder(Decoder):
    """Hands out blocks of any sizes in the sizes that are asked for."""

    def __init__(self, blocks: Iterator[Floats]) -> None:
        self._blocks = filter(len, blocks)
        self._pending = np.zeros((0, self.channels), np.float32)

    def read(self, frames: int) -> Floats:
        if not len(self._pending):
            self._pending = next(self._blocks, self._pending)
        block, self._pending = self._pending[:frames], self._pending[frames:]
        return block


class WavDecoder(Decoder):
    """The samples that follow a WAV header, handed over as soon as they arrive, and those of any WAV joined to it."""

    def __init__(self, stream: IO[bytes], format: WavFormat, data_bytes: int | None) -> None:
        self.sample_rate, self.channels, self.layout = format.sample_rate, format.channels, format.layout
        self.frames = None if data_bytes is None else data_bytes // format.frame_bytes
        self._stream, self._format = stream, format
        self._take = stream.read if stream.seekable() else stream.read1  # type: ignore[attr-defined]
        self._start_samples(data_bytes)

    def read(self, frames: int) -> Floats:
        while self._frames_left == 0 and self._find_joined_file():
            pass
        size = self._format.frame_bytes
        wanted = frames if self._frames_left is None else min(frames, self._frames_left)
        data = self._take(wanted * size)
        data += self._stream.read(-len(data) % size)
        block = self._format.decode(data[: len(data) - len(data) % size])
        if self._frames_left:
            self._frames_left -= len(block)
            self.damaged = not len(block)
        return block

    def _start_samples(self, data_bytes: int | None) -> None:
        self._data_bytes = data_bytes or 0
        self._frames_left = None if data_bytes is None else data_bytes // self._format.frame_bytes

    def _find_joined_file(self) -> bool:
        """Step over the chunks after the samples. Return whether more samples follow."""
        self._stream.read(self._data_bytes % self._format.frame_bytes)
        while len(start := self._chunk_start()) == 8 and is_chunk_name(start[:4]) and start != b"APETAGEX":
            if start[:4] in (b"RIFF", b"RF64"):
                header, now = read_header(self._stream, start), (self.sample_rate, self.channels)
                if header.format and (header.format.sample_rate, header.format.channels) == now:
                    self._format = header.format
                    self._start_samples(header.data_bytes)
                    return True
                break
            size = int.from_bytes(start[4:], "little")
            if (held := self._skip(size)) < size:  # samples that only looked like a chunk
                self.goes_on = held > STRAY_BYTES
                return False
        self.goes_on = not start.startswith((b"ID3", b"APETAGEX")) and self._holds_more()  # tags that are not chunks
        return False

    def _chunk_start(self) -> bytes:
        start = self._stream.read(8)
        return start[1:] + self._stream.read(1) if start.startswith(b"\0") else start  # a chunk of odd size is padded

    def _skip(self, size: int) -> int:
        skipped = 0
        while data := self._stream.read(min(size - skipped, _SKIP_BYTES)):
            skipped += len(data)
        return skipped

    def _holds_more(self) -> bool:
        """Whether there is more to come than zeros and a few stray bytes."""
        found = 0
        while found <= STRAY_BYTES and (data := self._stream.read(_SKIP_BYTES)):
            found += len(data) - data.count(0)
        return found > STRAY_BYTES
