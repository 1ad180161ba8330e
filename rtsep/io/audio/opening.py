"""Choosing the decoder for an input by its first bytes, or saying why there is none.

Plain WAV is read as it arrives. soundfile reads big-endian WAV, which FFmpeg gets wrong, and PyAV reads all else.
"""

import errno
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

import soundfile

from rtsep.errors import RtsepError
from rtsep.io.audio.container import demuxer, described
from rtsep.io.audio.decoders import Decoder, big_endian_wav_decoder, wav_decoder
from rtsep.io.audio.gapless import gapless
from rtsep.io.audio.wav import read_header

_PIPE_BYTES = 65536


class _Pipe:
    """A pipe for PyAV, from its first byte again."""

    def __init__(self, already_read: bytes, stream: IO[bytes]) -> None:
        self._start, self._stream = already_read, stream

    def read(self, size: int) -> bytes:
        data, self._start = self._start[:size], self._start[size:]
        try:
            return data or self._stream.read1(size)  # type: ignore[attr-defined]
        except KeyboardInterrupt:  # PyAV passes on only an Exception
            raise InterruptedError from None


def open_decoder(path: Path | None, name: str, track: int | None, stack: ExitStack) -> Decoder:
    """A decoder for a file, a named pipe, or standard input if `path` is None. It lasts as long as `stack`."""
    if path is None and os.isatty(0):
        raise RtsepError("Standard input is a terminal. Pipe audio into it, or name a file.")
    # A reader of our own: a thread blocked on sys.stdin would abort the interpreter at exit.
    stream = path.open("rb") if path else open(0, "rb", _PIPE_BYTES, closefd=False)  # noqa: SIM115
    if stream.seekable():
        stack.enter_context(stream)
    header = read_header(stream)
    if not header.raw:
        raise RtsepError(f"{name} is empty. Give an audio file.")
    if header.format:
        _check_track(name, track, tracks=1)
        return wav_decoder(stream, header.format, header.data_bytes)

    if stream.seekable():
        stream.seek(-len(header.raw), os.SEEK_CUR)
    if not header.raw.startswith(b"RIFX"):
        source = stream if stream.seekable() else _Pipe(header.raw, stream)
        if decoder := _by_pyav(source, path if stream.seekable() else None, name, track, stack):
            return decoder
    elif not stream.seekable():
        raise RtsepError(f"{name} is a big-endian WAV, which cannot be read from a pipe. Give it as a file.")
    else:
        _check_track(name, track, tracks=1)
        with suppress(soundfile.LibsndfileError):
            return big_endian_wav_decoder(stack.enter_context(soundfile.SoundFile(stream)))
    if header.raw.startswith((b"RIFF", b"RIFX", b"RF64")) and header.raw[8:12] == b"WAVE"[: len(header.raw) - 8]:
        raise RtsepError(f"{name} is a damaged WAV file, or one in an unknown encoding. Copy or export it again.")
    raise RtsepError(f"{name} is not audio, or is too damaged to read. Give a file such as WAV, FLAC, MP3 or M4A.")


def cannot_read(name: str, error: OSError) -> BaseException:
    if isinstance(error, InterruptedError):
        return KeyboardInterrupt()
    if error.errno == errno.EINVAL:  # the file points to a place that cannot be in it
        return RtsepError(f"{name} is too damaged to read, or was joined from several files. Export it again.")
    if isinstance(error, FileNotFoundError):
        return RtsepError(f"{name} does not exist. Check the path.")
    if isinstance(error, IsADirectoryError):
        return RtsepError(f"{name} is a folder. Name the audio files in it.")
    return RtsepError(f"Cannot read {name}: {error.strerror}. Check the path and its permissions.")


def _by_pyav(source: object, path: Path | None, name: str, track: int | None, stack: ExitStack) -> Decoder | None:
    import av

    from rtsep.io.audio.pyav_decoder import pyav_decoder

    try:
        media = stack.enter_context(demuxer(source))
    except av.FFmpegError:
        return None
    container = described(media, path, track)
    if not container.audio:
        if container.has_picture and media.format.name != "image2":  # a guess from the name's ending alone
            raise RtsepError(f"{name} is not audio: it has a picture, but no audio track. Give a file with sound.")
        return None
    _check_track(name, track, len(container.audio))
    decoder = pyav_decoder(media, container)
    if decoder and path and not container.has_picture:
        codec = media.streams.audio[container.track - 1].codec.canonical_name
        return gapless(decoder, path, codec, (media.start_time or 0) / av.time_base)
    return decoder


def _check_track(name: str, track: int | None, tracks: int) -> None:
    if track is not None and not 1 <= track <= tracks:
        choices = f"from 1 to {tracks}" if tracks > 1 else "1, or leave it out"
        raise RtsepError(f"{name} has no audio track {track}. Give --track {choices}.")
