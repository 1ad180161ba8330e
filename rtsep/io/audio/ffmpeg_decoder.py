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
from rtsep.io.audio.decoders import WavDecoder
from rtsep.io.audio.ffmpeg import LOG_FORMATS, Container, frame_formats, input_words, logged_formats, probe
from rtsep.io.audio.timeline import TIMED_WAV, on_timeline
from rtsep.io.audio.wav import WavFormat, read_header

_PLAIN_WAV = ["-f", "wav", "-flush_packets", "1", "pipe:1"]
_FULL_RANGE = ["-drc_scale", "0"]  # AC-3 carries gains for quiet listening, which ffmpeg would apply
_MONO_AT_FULL_LEVEL = "pan=stereo|FL=FL+FC|FR=FR+FC"  # and stereo as it is
# How Matroska, MP4, FLV, AVI and MPEG streams begin. A pipe cannot be probed for a picture.
_VIDEO_START = re.compile(rb"\x1aE\xdf\xa3|....ftyp|FLV|RIFF....AVI |G|\0\0\x01\xba", re.DOTALL)
_ERROR = re.compile(r"^(?:\[.*? @ .*?\] )*\[(?:error|fatal|panic)\]", re.MULTILINE)
_TRACK_LIST_BYTES = 32768  # so much of a video's start lists its tracks


class FfmpegDecoder(WavDecoder):
    def __init__(self, process: subprocess.Popen[bytes], wav: IO[bytes], format: WavFormat, log: IO[bytes]) -> None:
        super().__init__(wav, format, None)
        self._process, self._log = process, log

    def read(self, frames: int) -> Floats:
        block = super().read(frames)
        if not len(block):
            failed = self._process.wait() != 0
            self._log.seek(0)
            log = self._log.read()
            self.damaged = failed or self._has_an_error(log)
            self.narrowed = any(
                each.lasts and (each.sample_rate > self.sample_rate or each.channels > self.channels)
                for each in logged_formats(log)
            )
        return block

    def _has_an_error(self, log: bytes) -> bool:
        """A broken cover, or a recording that starts between key frames, does the sound no harm."""
        pictures = self.container.picture_codecs if self.container else ()
        harmless = ("[NULL @", "[null @", *(f"[{codec} @" for codec in pictures))  # a parser; the unused outputs
        return any(not line.startswith(harmless) for line in _ERROR.findall(log.decode(errors="replace")))


@contextmanager
def ffmpeg_file_decoder(path: Path, container: Container | None, track: int | None) -> Iterator[FfmpegDecoder | None]:
    """Yield None if ffmpeg finds no audio. `container` is None where ffprobe could not tell."""
    if container:
        words = [*_track_words(container.track), *_widest_format_words(container)]
        words += [*_output_words(container.has_picture), *container.timeline_words(0)]
    else:
        with path.open("rb") as file:
            words = _unprobed_words(file.read(_TRACK_LIST_BYTES), track)
    with _started([*input_words(path), *words]) as decoder:
        if decoder and container:
            decoder.container, decoder.rough_seconds = container, container.seconds
            decoder.codec = container.audio[container.track - 1].codec if container.audio else ""
        yield decoder


@contextmanager
def ffmpeg_pipe_decoder(pipe: IO[bytes], already_read: bytes, track: int | None) -> Iterator[FfmpegDecoder | None]:
    """Yield None if ffmpeg finds no audio."""
    if _VIDEO_START.match(already_read):
        already_read += pipe.read(_TRACK_LIST_BYTES)
    with _started([*input_words(None), *_unprobed_words(already_read, track)], pipe, already_read) as decoder:
        yield decoder


def _unprobed_words(start: bytes, track: int | None) -> list[str]:
    timed, timeline = bool(_VIDEO_START.match(start)), []
    if timed:
        with tempfile.TemporaryDirectory(prefix="rtsep-") as folder:
            (copy := Path(folder, "start")).write_bytes(start)
            container = probe(copy, track)
        track = container.track if container else track or 1  # for a timed output, ffmpeg chooses none
        timeline = container.timeline_words(0) if container else []
    return [*_track_words(track), *_output_words(timed), *_track_words(track), *LOG_FORMATS, *timeline]


def _track_words(track: int | None) -> list[str]:
    return ["-map", f"0:a:{track - 1}"] if track else []  # left to itself, ffmpeg prefers the default track


def _output_words(timed: bool) -> list[str]:
    return ["-c:a", "pcm_f32le", *(TIMED_WAV if timed else _PLAIN_WAV)]


def _widest_format_words(container: Container) -> list[str]:
    """Ask for the highest rate and the most channels that the track ever has. ffmpeg would keep the first."""
    seen = frame_formats(container)
    formats = [format for format in seen if format.lasts]
    if not formats or len({(format.sample_rate, format.layout) for format in seen}) == 1:
        return []
    widest = max(formats, key=lambda format: (format.channels, format.layout))
    layout = _MONO_AT_FULL_LEVEL if widest.channels == 2 else f"aformat=channel_layouts={widest.layout}"
    return ["-af", layout, "-ar", str(max(format.sample_rate for format in formats))]


@contextmanager
def _started(
    words: list[str], pipe: IO[bytes] | None = None, already_read: bytes = b""
) -> Iterator[FfmpegDecoder | None]:
    with tempfile.TemporaryFile() as log:
        command = ["ffmpeg", "-nostdin", "-nostats", "-v", "level+info", *_FULL_RANGE, *words]
        stdin = subprocess.PIPE if pipe else subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=log)
        assert process.stdout is not None
        try:
            if pipe:
                threading.Thread(target=_feed, args=(already_read, pipe, process.stdin), daemon=True).start()
            wav = on_timeline(process.stdout) if TIMED_WAV[-1] in words else process.stdout
            format = read_header(wav).format
            yield FfmpegDecoder(process, wav, format, log) if format else None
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
