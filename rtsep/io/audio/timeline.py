"""Putting a video's sound at its timestamps, with silence for a late start or a gap.

ffmpeg's own filter for this starts afresh whenever the layout or the rate changes, and takes all the time gone by for a
late start. So ffmpeg is asked for the timestamps instead: it writes a line of text before each packet of a WAV stream.
"""

import io
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import IO, Any

from rtsep.io.audio.wav import read_header

TIMED_WAV = ["-f", "tee", "[f=framecrc:flush_packets=1]pipe:1|[f=wav:flush_packets=1]pipe:1"]

_TOLERANCE_SECONDS = 0.02  # a smaller error, which is less than one AAC frame, is the rounding of timestamps
_TIME_BASE = re.compile(rb"#tb 0: (\d+/\d+)")
_PACKET = re.compile(rb"0, *-?\d+, *(-?\d+), *-?\d+, *(\d+),")  # stream, dts, pts, duration, size
_SILENCE_FRAMES = 16384


def on_timeline(timed_wav: IO[bytes]) -> IO[bytes]:
    """The plain WAV stream for what ffmpeg writes as `TIMED_WAV`."""
    return io.BufferedReader(_Concatenated(_pieces(timed_wav)), 1 << 18)


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    preamble = b""
    while (start := stream.read(1)) == b"#":
        preamble += start + stream.readline()
    header, time_base = read_header(stream, start), _TIME_BASE.search(preamble)
    if not (header.format and time_base):
        return
    yield header.raw
    rate, frame_bytes = header.format.sample_rate, header.format.frame_bytes
    frames_per_tick, position = float(Fraction(time_base[1].decode()) * rate), 0
    while packet := _PACKET.match(stream.readline()):
        samples, gap = stream.read(int(packet[2])), round(int(packet[1]) * frames_per_tick) - position
        if position == 0 or abs(gap) > _TOLERANCE_SECONDS * rate:
            for done in range(0, gap, _SILENCE_FRAMES):
                yield bytes(min(gap - done, _SILENCE_FRAMES) * frame_bytes)
            samples = samples[max(-gap, 0) * frame_bytes :]
            position += max(gap, 0)
        position += len(samples) // frame_bytes
        yield samples


class _Concatenated(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._pending = filter(None, pieces), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._pending or next(self._pieces, b"")
        size = min(len(buffer), len(data))
        buffer[:size], self._pending = data[:size], data[size:]
        return size
