"""From bytes to samples: what every decoder gives, and the ones for WAV."""

import dataclasses
import enum
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import soundfile

from rtsep.arrays import Floats
from rtsep.io.audio.container import Container
from rtsep.io.audio.layouts import Layout
from rtsep.io.audio.wav import WavFormat, is_chunk_name

BLOCK_FRAMES = 16384
OPUS_RATES = (8000, 12000, 16000, 24000, 48000)

_STRAY_BYTES = 4096  # this little after a file's stated end is padding or a tag, and not worth a warning
_SKIP_BYTES = 1 << 20


class Fault(enum.StrEnum):
    """Each is the warning that follows the file's name."""

    DAMAGED = "is truncated or damaged, or was joined from several files. Using the {seconds:.3f} s that could be read."
    GOES_ON = (
        "goes on past the {seconds:.3f} s that its header states, and the rest is not read. "
        "If files were joined, give each by itself. Otherwise repair the file or export it again."
    )
    NARROWED = (
        "changed to a higher rate or more channels, and was converted to those of its start. "
        "Give it as a file to keep them."
    )


@dataclass(frozen=True)
class Decoder:
    sample_rate: int
    channels: int
    blocks: Iterator[Floats]  # of any sizes, as (frames, channels) in WAV's order of channels
    faults: set[Fault] = field(default_factory=set)  # filled as late as the last block
    layout: Layout = ()
    frames: int | None = None  # as the header states them
    rough_seconds: float | None = None  # where `frames` is unknown: enough for a progress bar
    container: Container | None = None

    def cut(self, start: float, stop: float | None) -> "Decoder":
        """A range of time. What comes before it is decoded and dropped, so the cut is exact to the frame."""
        first = round(start * self.sample_rate)
        last = sys.maxsize if stop is None else round(stop * self.sample_rate)
        return dataclasses.replace(
            self,
            blocks=between(self.blocks, first, last),
            frames=self.frames and max(min(self.frames, last) - first, 0),
            rough_seconds=self.rough_seconds and max(min(self.rough_seconds, last / self.sample_rate) - start, 0),
        )


def between(blocks: Iterator[Floats], first: int, last: int) -> Iterator[Floats]:
    position = 0
    for block in blocks:
        if position + len(block) > first:
            yield block[max(first - position, 0) : last - position]
        if (position := position + len(block)) >= last:
            return


def wav_decoder(stream: IO[bytes], format: WavFormat, data_bytes: int | None) -> Decoder:
    """The samples that follow a WAV header, handed over as soon as they arrive."""
    size, faults = format.frame_bytes, set[Fault]()
    frames = None if data_bytes is None else data_bytes // size
    take = stream.read if stream.seekable() else stream.read1  # type: ignore[attr-defined]

    def blocks() -> Iterator[Floats]:
        left = sys.maxsize if frames is None else frames
        while left and (data := take(min(BLOCK_FRAMES, left) * size)):
            data += stream.read(-len(data) % size)
            left -= len(data) // size
            yield format.decode(data[: len(data) - len(data) % size])
        if data_bytes is not None and (left or _goes_on(stream, data_bytes % size)):
            faults.add(Fault.DAMAGED if left else Fault.GOES_ON)

    return Decoder(format.sample_rate, format.channels, blocks(), faults, format.layout, frames)


def big_endian_wav_decoder(file: soundfile.SoundFile) -> Decoder:
    blocks = file.blocks(BLOCK_FRAMES, frames=file.frames, dtype="float32", always_2d=True)
    return Decoder(file.samplerate, file.channels, blocks, frames=file.frames)


def _goes_on(stream: IO[bytes], padding: int) -> bool:
    """Whether more follows the samples than chunks, tags, zeros and a few stray bytes."""
    stream.read(padding)
    while len(start := _chunk_start(stream)) == 8 and is_chunk_name(start[:4]) and start != b"APETAGEX":
        size = int.from_bytes(start[4:], "little")
        held = sum(map(len, _pieces(stream, size)))
        if held < size or start.startswith((b"RIFF", b"RF64")):  # samples that looked like a chunk, or a second file
            return held > _STRAY_BYTES
    if start.startswith((b"ID3", b"APETAGEX")):
        return False
    return sum(len(data) - data.count(0) for data in _pieces(stream, sys.maxsize)) > _STRAY_BYTES


def _chunk_start(stream: IO[bytes]) -> bytes:
    start = stream.read(8)
    return start[1:] + stream.read(1) if start.startswith(b"\0") else start  # a chunk of odd size is padded


def _pieces(stream: IO[bytes], size: int) -> Iterator[bytes]:
    while data := stream.read(min(size, _SKIP_BYTES)):
        size -= len(data)
        yield data
