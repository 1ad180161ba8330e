"""Choosing the decoder for an input, or saying why there is none."""

import functools
import os
import warnings
from contextlib import ExitStack
from pathlib import Path

from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.audio.decoders import Decoder, WavDecoder
from rtsep.io.audio.ffmpeg import GET_FFMPEG, has_ffmpeg, probe
from rtsep.io.audio.ffmpeg_decoder import ffmpeg_file_decoder, ffmpeg_pipe_decoder
from rtsep.io.audio.gapless import gapless
from rtsep.io.audio.joined_decoder import joined_decoder
from rtsep.io.audio.joins import is_multiplexed_ogg, part_ranges
from rtsep.io.audio.sndfile_decoder import sndfile_decoder
from rtsep.io.audio.wav import read_header

_PIPE_BYTES = 65536


def open_decoder(path: Path | None, name: str, track: int | None, stack: ExitStack) -> Decoder:
    """A decoder for a file, a named pipe, or standard input if `path` is None. It lasts as long as `stack`."""
    if path is None and os.isatty(0):
        raise RtsepError("Standard input is a terminal. Pipe audio into it, or name a file.")
    # A reader of our own: a thread blocked on sys.stdin would abort the interpreter at exit.
    stream = path.open("rb") if path else open(0, "rb", _PIPE_BYTES, closefd=False)  # noqa: SIM115
    file = path if stream.seekable() else None
    if file:
        stack.enter_context(stream)
    header = read_header(stream)
    if not header.raw:
        raise RtsepError(f"{name} is empty. Give an audio file.")

    decoder: Decoder | None = None
    if header.format:
        _check_track(name, track, tracks=1)
        decoder = WavDecoder(stream, header.format, header.data_bytes)
    elif file and len(ranges := part_ranges(file)) > 1:
        decoder = stack.enter_context(joined_decoder(file, ranges, functools.partial(_file_decoder, name, track)))
    elif file:
        decoder = _file_decoder(name, track, file, stack)
    elif has_ffmpeg():
        decoder = stack.enter_context(ffmpeg_pipe_decoder(stream, header.raw, track))
        if decoder is None and track:
            raise RtsepError(f"{name} has no audio track {track}, or is not audio. Check --track.")
    if decoder is not None:
        return decoder
    if header.raw.startswith((b"RIFF", b"RIFX", b"RF64")) and header.raw[8:12] == b"WAVE"[: len(header.raw) - 8]:
        raise RtsepError(f"{name} is a damaged WAV file, or one in an unknown encoding. Copy or export it again.")
    if not has_ffmpeg():
        raise RtsepError(f"{name} is not audio, or is in a format that needs ffmpeg. {GET_FFMPEG}")
    raise RtsepError(f"{name} is not audio, or is too damaged to read. Give a file such as WAV, FLAC, MP3 or M4A.")


def cannot_read(name: str, error: OSError) -> RtsepError:
    if isinstance(error, FileNotFoundError):
        return RtsepError(f"{name} does not exist. Check the path.")
    if isinstance(error, IsADirectoryError):
        return RtsepError(f"{name} is a folder. Name the audio files in it.")
    return RtsepError(f"Cannot read {name}: {error.strerror}. Check the path and its permissions.")


def _file_decoder(name: str, track: int | None, path: Path, stack: ExitStack) -> Decoder | None:
    decoder = _best_decoder(name, track, path, stack)
    return gapless(decoder, path) if decoder else None


def _best_decoder(name: str, track: int | None, path: Path, stack: ExitStack) -> Decoder | None:
    if has_ffmpeg() and is_multiplexed_ogg(path):
        return _ffmpeg_decoder(name, track, path, stack)
    usual = stack.enter_context(sndfile_decoder(path))
    if has_ffmpeg() and (usual is None or usual.may_stop_early):
        return _ffmpeg_decoder(name, track, path, stack) or usual
    if usual:
        _check_track(name, track, tracks=1)
        if usual.may_stop_early:
            advice = f"{name} stores no total length, and without ffmpeg its end may be lost. {GET_FFMPEG}"
            warnings.warn(advice, RtsepWarning, stacklevel=2)
    return usual


def _ffmpeg_decoder(name: str, track: int | None, path: Path, stack: ExitStack) -> Decoder | None:
    container = probe(path, track)
    if container and container.audio:
        _check_track(name, track, len(container.audio))
    elif container and container.has_picture:
        raise RtsepError(f"{name} is not audio: it has a picture, but no audio track. Give a file with sound.")
    return stack.enter_context(ffmpeg_file_decoder(path, container, track))


def _check_track(name: str, track: int | None, tracks: int) -> None:
    if track is not None and not 1 <= track <= tracks:
        choices = f"from 1 to {tracks}" if tracks > 1 else "1, or leave it out"
        raise RtsepError(f"{name} has no audio track {track}. Give --track {choices}.")
