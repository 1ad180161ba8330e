"""Decoding with ffmpeg: M4A, videos, and all else that libsndfile cannot read."""

import re
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from rtsep.arrays import Floats
from rtsep.files.decoders import WavDecoder
from rtsep.files.ffmpeg import Container, input_words
from rtsep.files.wav import WavFormat, read_header

# Put each sample at its timestamp, with silence for a late start or a gap. Errors under 20 ms, which is less than
# one AAC frame, are taken for the rounding of timestamps.
_KEEP_TIMESTAMPS = ["-af", "aresample=async=1:min_hard_comp=0.02:first_pts=0"]
_AS_WAV = ["-c:a", "pcm_f32le", "-f", "wav", "-flush_packets", "1", "pipe:1"]
# How Matroska, MP4, FLV, AVI and MPEG streams begin. A pipe cannot be probed for a picture.
_VIDEO_START = re.compile(rb"\x1aE\xdf\xa3|....ftyp|FLV|RIFF....AVI |G|\0\0\x01\xba", re.DOTALL)


class FfmpegDecoder(WavDecoder):
    def __init__(self, process: subprocess.Popen[bytes], format: WavFormat, log: IO[bytes]) -> None:
        assert process.stdout is not None
        super().__init__(process.stdout, format, None)
        self._process, self._log = process, log

    def read(self, frames: int) -> Floats:
        block = super().read(frames)
        if not len(block):
            self.damaged = self._process.wait() != 0 or self._logged_an_error()
        return block

    def _logged_an_error(self) -> bool:
        """A broken cover, or a recording that starts between key frames, does the sound no harm."""
        pictures = self.container.picture_codecs if self.container else ()
        harmless = ("Last message repeated", "[NULL @", *(f"[{codec} @" for codec in pictures))  # NULL: a parser
        self._log.seek(0)
        return any(not line.decode(errors="replace").lstrip().startswith(harmless) for line in self._log)


@contextmanager
def ffmpeg_file_decoder(path: Path, container: Container | None, track: int | None) -> Iterator[FfmpegDecoder | None]:
    """Yield None if ffmpeg finds no audio. `container` is None where ffprobe could not tell."""
    if container:
        words = [*_track_words(container.track), *(_KEEP_TIMESTAMPS if container.has_picture else [])]
        words += [*_AS_WAV, *container.timeline_words(0)]
    else:
        with path.open("rb") as file:
            words = _unprobed_words(file.read(12), track)
    with _started([*input_words(path), *words]) as decoder:
        if decoder and container:
            decoder.container, decoder.rough_seconds = container, container.seconds
        yield decoder


@contextmanager
def ffmpeg_pipe_decoder(pipe: IO[bytes], already_read: bytes, track: int | None) -> Iterator[FfmpegDecoder | None]:
    """Yield None if ffmpeg finds no audio."""
    with _started([*input_words(None), *_unprobed_words(already_read, track)], pipe, already_read) as decoder:
        yield decoder


def _unprobed_words(start: bytes, track: int | None) -> list[str]:
    return [*_track_words(track), *(_KEEP_TIMESTAMPS if _VIDEO_START.match(start) else []), *_AS_WAV]


def _track_words(track: int | None) -> list[str]:
    return ["-map", f"0:a:{track - 1}"] if track else []  # left to itself, ffmpeg prefers the default track


@contextmanager
def _started(
    words: list[str], pipe: IO[bytes] | None = None, already_read: bytes = b""
) -> Iterator[FfmpegDecoder | None]:
    with tempfile.TemporaryFile() as log:
        command, stdin = ["ffmpeg", "-nostdin", "-v", "error", *words], subprocess.PIPE if pipe else subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=log)
        assert process.stdout is not None
        try:
            if pipe:
                threading.Thread(target=_feed, args=(already_read, pipe, process.stdin), daemon=True).start()
            format = read_header(process.stdout).format
            yield FfmpegDecoder(process, format, log) if format else None
        finally:
            process.kill()
            process.stdout.close()
            process.wait()


def _feed(data: bytes, source: IO[bytes], sink: IO[bytes]) -> None:
    with suppress(OSError, ValueError), sink:  # either end may close first
        while data:
            sink.write(data)
            sink.flush()
            data = source.read1()  # type: ignore[attr-defined]
