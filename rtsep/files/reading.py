"""Reading any audio file, or `-` for standard input, whole or block by block."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.decoders import Decoder, WavDecoder, ffmpeg_decoder, has_ffmpeg, sndfile_decoder
from rtsep.files.wav import read_header

BLOCK_FRAMES = 16384

_PIPE_BYTES = 65536
_GET_FFMPEG = "apt install ffmpeg, brew install ffmpeg or winget install ffmpeg"


class AudioReader:
    """Audio that is read once, from start to end. `frames` is None where the length is not stored."""

    def __init__(self, path: str | os.PathLike[str], decoder: Decoder) -> None:
        self.name, self.piped = display_name(path), is_pipe(path)
        self.sample_rate, self.channels, self.frames = decoder.sample_rate, decoder.channels, decoder.frames
        self._decoder = decoder
        self._ahead: list[Floats] = []  # decoded, and not yet handed out
        self._decoded = 0
        self._ended, self._all_finite = False, True
        self._energies: Doubles | None = None  # when folding: the energy of the channels, and of their mean

    def share_of(self, frames: int) -> float:
        """About how much of the whole this many frames are, from 0 to 1; 0 where nothing tells."""
        total = self.frames or (self._decoder.rough_seconds or 0) * self.sample_rate
        return min(frames / total, 1) if total > 0 else 0

    def fold_to_mono(self) -> None:
        """From now on, give the mean of the channels."""
        self.channels, self._energies = 1, np.zeros(2)
        self._ahead = [self._folded(block) for block in self._ahead]

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Floats]:
        """Yield what is left as finite float32 (frames, channels). A pipe gives shorter blocks, as they arrive."""
        while len(block := self._ahead.pop(0) if self._ahead else self._decode(frames)):
            if len(block) > frames:
                self._ahead.insert(0, block[frames:])
            yield block[:frames]

    def peek(self, frames: int) -> Floats:
        """The next `frames` frames, or as many as there are. `blocks` still gives them."""
        missing = frames - sum(map(len, self._ahead))
        while missing > 0 and len(block := self._decode(min(missing, BLOCK_FRAMES))):
            self._ahead.append(block)
            missing -= len(block)
        return self._joined(self._ahead)[:frames]

    def read(self, start: float = 0.0, stop: float | None = None) -> Floats:
        """What is left, or the part of it from `start` to `stop` seconds."""
        first = round(start * self.sample_rate)
        last = sys.maxsize if stop is None else round(stop * self.sample_rate)
        kept, position = [], 0
        for block in self.blocks():
            if position + len(block) > first:
                kept.append(block[max(first - position, 0) : last - position])
            position += len(block)
            if position >= last:
                break
        return self._joined(kept)

    def _joined(self, blocks: list[Floats]) -> Floats:
        return np.concatenate(blocks) if blocks else np.zeros((0, self.channels), np.float32)

    def _decode(self, frames: int) -> Floats:
        if self._ended:
            return self._joined([])
        try:
            block = self._decoder.read(frames)
        except OSError as error:
            raise _cannot_read(self.name, error) from None
        self._decoded += len(block)
        self._ended = not len(block)
        if self._ended and self._decoded and self._decoder.damaged:
            held = self._decoded / self.sample_rate
            _warn(f"{self.name} is truncated or damaged. Using the {held:.3f} s that could be read.")
        if not np.isfinite(block).all():
            if self._all_finite:
                _warn(f"{self.name} has samples that are NaN or infinite. They are read as silence.")
            self._all_finite = False
            np.nan_to_num(block, copy=False, posinf=0, neginf=0)
        return self._folded(block)

    def _folded(self, block: Floats) -> Floats:
        if self._energies is None:
            return block
        mean = block.mean(axis=1, keepdims=True, dtype=float)
        self._energies += _energy(block).mean(), _energy(mean)[0]
        if self._ended and _cancels(self._energies[0], self._energies[1], block.shape[1]):
            _warn(f"The channels of {self.name} are out of phase, and cancel in mono. Invert one, or use one alone.")
        return mean.astype(np.float32)


@contextmanager
def open_audio(path: str | os.PathLike[str]) -> Iterator[AudioReader]:
    """Open a file, a named pipe or `-`. Raise RtsepError unless it holds at least one frame of audio."""
    name = display_name(path)
    with ExitStack() as stack:
        try:
            decoder = _decoder(Path(path), name, stack)
        except OSError as error:
            raise _cannot_read(name, error) from None
        reader = AudioReader(path, decoder)
        if not len(reader.peek(1)):
            raise RtsepError(f"{name} is empty: it has a header but no samples. Record or export it again.")
        yield reader


def read_audio(path: str | os.PathLike[str]) -> tuple[Floats, int]:
    """All of a file as float32 (frames, channels), and its sample rate."""
    with open_audio(path) as reader:
        return reader.read(), reader.sample_rate


def to_mono(samples: Floats) -> Floats:
    """The mean of the channels, or the loudest one where they are out of phase and would cancel."""
    energies, mean = _energy(samples), samples.mean(axis=1)
    cancels = _cancels(energies.mean(), _energy(mean).item(), samples.shape[1])
    return np.ascontiguousarray(samples[:, energies.argmax()]) if cancels else mean


def is_pipe(path: str | os.PathLike[str]) -> bool:
    """Whether this names standard input or output."""
    return os.fspath(path) == "-"


def display_name(path: str | os.PathLike[str]) -> str:
    return "Standard input" if is_pipe(path) else os.fspath(path)


def _decoder(path: Path, name: str, stack: ExitStack) -> Decoder:
    if is_pipe(path) and os.isatty(0):
        raise RtsepError("Standard input is a terminal. Pipe audio into it, or name a file.")
    # A reader of our own: a thread blocked on sys.stdin would abort the interpreter at exit.
    stream = open(0, "rb", _PIPE_BYTES, closefd=False) if is_pipe(path) else path.open("rb")  # noqa: SIM115
    on_disk = not is_pipe(path) and stream.seekable()
    if on_disk:
        stack.enter_context(stream)
    header = read_header(stream)
    if not header.raw:
        raise RtsepError(f"{name} is empty. Give an audio file.")

    decoder: Decoder | None
    if header.format:
        decoder = WavDecoder(stream, header.format, header.data_bytes)
    elif on_disk:
        decoder = _file_decoder(path, stack)
    else:
        decoder = stack.enter_context(ffmpeg_decoder(stream, header.raw))
    if decoder is not None:
        return decoder
    if header.raw.startswith((b"RIFF", b"RIFX", b"RF64")) and header.raw[8:12] == b"WAVE"[: len(header.raw) - 8]:
        raise RtsepError(f"{name} is a damaged WAV file, or one in an unknown encoding. Copy or export it again.")
    if not has_ffmpeg():
        raise RtsepError(f"{name} is not audio, or is in a format that needs ffmpeg. Get it with {_GET_FFMPEG}.")
    raise RtsepError(f"{name} is not audio, or is too damaged to read. Give a file such as WAV, FLAC, MP3 or M4A.")


def _file_decoder(path: Path, stack: ExitStack) -> Decoder | None:
    usual = stack.enter_context(sndfile_decoder(path))
    if usual and not usual.may_stop_early:
        return usual
    if usual and not has_ffmpeg():
        _warn(f"{path} stores no total length, and without ffmpeg its end may be lost. Get it with {_GET_FFMPEG}.")
    return stack.enter_context(ffmpeg_decoder(path)) or usual


def _energy(samples: np.ndarray) -> Doubles:
    return np.square(samples, dtype=float).sum(axis=0)


def _cancels(of_a_channel: float, of_the_mean: float, channels: int) -> bool:
    """Whether the mean has 10 dB less energy than it would if the channels were unrelated."""
    return of_the_mean < 0.1 * of_a_channel / channels


def _cannot_read(name: str, error: OSError) -> RtsepError:
    if isinstance(error, FileNotFoundError):
        return RtsepError(f"{name} does not exist. Check the path.")
    if isinstance(error, IsADirectoryError):
        return RtsepError(f"{name} is a folder. Name the audio files in it.")
    return RtsepError(f"Cannot read {name}: {error.strerror}. Check the path and its permissions.")


def _warn(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=3)
