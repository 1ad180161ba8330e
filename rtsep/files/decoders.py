"""Three ways from bytes to samples: a WAV stream, libsndfile and ffmpeg."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from rtsep.arrays import Floats
from rtsep.files.wav import WavFormat, is_placeholder, read_header

# libsndfile shortens a file whose header promises too much, and says so only in its log.
_SHORTENED = re.compile(r"^\s*(?:data|SSND|Data Size|riff)\s*:\s*(\d+) \(should be (\d+)\)", re.MULTILINE)
_OGG_CUT_SHORT = "lacks an end-of-stream bit"
_OGG_GOES_ON = "Junk after the last page"  # a chain of streams, of which it reads the first
_UNKNOWN_LENGTH = 2**62


class Decoder:
    sample_rate: int
    channels: int
    frames: int | None = None
    rough_seconds: float | None = None  # where `frames` is unknown: enough for a progress bar
    damaged = False  # may be set as late as the last read

    def read(self, frames: int) -> Floats:
        """Up to `frames` frames as (frames, channels); none at the end."""
        raise NotImplementedError


class WavDecoder(Decoder):
    """The samples that follow a WAV header, handed over as soon as they arrive."""

    def __init__(self, stream: IO[bytes], format: WavFormat, data_bytes: int | None) -> None:
        self.sample_rate, self.channels = format.sample_rate, format.channels
        self.frames = None if data_bytes is None else data_bytes // format.frame_bytes
        self._stream, self._format, self._frames_left = stream, format, self.frames
        self._take = stream.read if stream.seekable() else stream.read1  # type: ignore[attr-defined]

    def read(self, frames: int) -> Floats:
        size = self._format.frame_bytes
        wanted = frames if self._frames_left is None else min(frames, self._frames_left)
        data = self._take(wanted * size)
        data += self._stream.read(-len(data) % size)
        block = self._format.decode(data[: len(data) - len(data) % size])
        if self._frames_left:
            self._frames_left -= len(block)
            self.damaged = not len(block)
        return block


class _OnePass(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which fails in FLAC of unknown length and glitches in MP3.
        return False


class SndfileDecoder(Decoder):
    def __init__(self, file: soundfile.SoundFile) -> None:
        self.sample_rate, self.channels = file.samplerate, file.channels
        self.frames = file.frames if file.frames < _UNKNOWN_LENGTH else None
        self.damaged = _OGG_CUT_SHORT in file.extra_info or any(
            int(promised) > int(held) + 1 and not is_placeholder(int(promised))
            for promised, held in _SHORTENED.findall(file.extra_info)
        )
        if file.format == "MP3":
            self.may_stop_early = not _mp3_stores_its_length(Path(os.fsdecode(file.name)))
        else:
            self.may_stop_early = _OGG_GOES_ON in file.extra_info and not self.damaged
        if self.may_stop_early:
            self.frames = None
        self._file, self._position, self._failed = file, 0, False

    def read(self, frames: int) -> Floats:
        block = np.full((0 if self._failed else frames, self.channels), np.nan, np.float32)
        try:
            block = self._file.read(out=block) if len(block) else block
        except soundfile.LibsndfileError:
            block = block[: np.count_nonzero(~np.isnan(block[:, 0]))]  # what was decoded before the fault
            self._failed = self.damaged = True
        self._position += len(block)
        if not len(block) and self._position < (self.frames or 0):
            self.damaged = True
        return block


@contextmanager
def sndfile_decoder(path: Path) -> Iterator[SndfileDecoder | None]:
    """Yield None if libsndfile cannot read the file."""
    if path.suffix.lower() == ".mp3" and not _starts_like_audio(path):
        yield None  # libsndfile would trust the name, and its MP3 decoder complain on standard error
        return
    try:
        file = _OnePass(sndfile_name(path))
    except (soundfile.LibsndfileError, TypeError):  # soundfile wants a rate for any name that ends in .raw
        yield None
        return
    with file:
        yield None if file.format == "RAW" else SndfileDecoder(file)  # RAW: a guess from the name's ending alone


def _starts_like_audio(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
    return start.startswith((b"ID3", b"RIFF", b"FORM", b"fLaC", b"OggS")) or start >= b"\xff\xe0"  # a frame's sync


def _mp3_stores_its_length(path: Path) -> bool:
    """Whether the first frame is a Xing or Info header. Without one, libsndfile stops at a length that it guesses."""
    with path.open("rb") as file:
        start = file.read(64)
        while start.startswith(b"ID3") and len(start) == 64:
            tag_bytes = 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(start[6:10])))
            file.seek(tag_bytes - len(start), os.SEEK_CUR)
            start = file.read(64)
    return b"Xing" in start or b"Info" in start


def sndfile_name(path: Path) -> str | bytes:
    """soundfile fails on a POSIX name that is not UTF-8, unless it is given as bytes."""
    return os.fsencode(path) if os.name == "posix" else os.fspath(path)


class FfmpegDecoder(WavDecoder):
    def __init__(self, process: subprocess.Popen[bytes], format: WavFormat, log: IO[bytes]) -> None:
        assert process.stdout is not None
        super().__init__(process.stdout, format, None)
        self._process, self._log = process, log

    def read(self, frames: int) -> Floats:
        block = super().read(frames)
        if not len(block):
            self.damaged = self._process.wait() != 0 or os.fstat(self._log.fileno()).st_size > 0
        return block


def has_ffmpeg() -> bool:
    return shutil.which("ffmpeg") is not None


@contextmanager
def ffmpeg_decoder(source: Path | IO[bytes], already_read: bytes = b"") -> Iterator[FfmpegDecoder | None]:
    """Decode the first audio track of a file or a pipe. Yield None if ffmpeg is missing or finds no audio."""
    if not has_ffmpeg():
        yield None
        return
    # The protocol is spelled out, so that neither a file's name nor a playlist in it is taken for an address.
    protocol, name = ("file", source.absolute()) if isinstance(source, Path) else ("pipe", 0)
    input_words = ["-v", "error", "-protocol_whitelist", protocol, "-i", f"{protocol}:{name}"]
    command = ["ffmpeg", "-nostdin", *input_words]
    command += ["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "-flush_packets", "1", "pipe:1"]
    with tempfile.TemporaryFile() as log:
        stdin = subprocess.DEVNULL if isinstance(source, Path) else subprocess.PIPE
        process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=log)
        assert process.stdout is not None
        try:
            if not isinstance(source, Path):
                threading.Thread(target=_feed, args=(already_read, source, process.stdin), daemon=True).start()
            format = read_header(process.stdout).format
            decoder = FfmpegDecoder(process, format, log) if format else None
            if decoder and isinstance(source, Path):
                decoder.rough_seconds = _probed_seconds(input_words)
            yield decoder
        finally:
            process.kill()
            process.stdout.close()
            process.wait()


def _probed_seconds(input_words: list[str]) -> float | None:
    command = ["ffprobe", *input_words, "-show_entries", "format=duration", "-of", "csv=p=0"]
    try:
        return float(subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout)
    except (OSError, ValueError):
        return None


def _feed(data: bytes, source: IO[bytes], sink: IO[bytes]) -> None:
    with suppress(OSError, ValueError), sink:  # either end may close first
        while data:
            sink.write(data)
            sink.flush()
            data = source.read1()  # type: ignore[attr-defined]
