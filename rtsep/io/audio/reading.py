"""Reading any audio file, or `-` for standard input, whole or block by block."""

import itertools
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.audio.decoders import BLOCK_FRAMES, Decoder, Fault, between
from rtsep.io.audio.folding import Fold
from rtsep.io.audio.opening import cannot_read, open_decoder
from rtsep.io.excerpts import excerpt_of

_JUDGED_SECONDS = 300
_EQUAL, _DITHER = 1e-5, 4e-9  # the power of L - R, against that of L + R and against full scale


class AudioReader:
    """Audio that is read once, from start to end. `frames` is None where the length is not stored."""

    def __init__(
        self, path: str | os.PathLike[str], decoder: Decoder, track: int | None = None, channel: int | None = None
    ) -> None:
        self.name, self.piped = display_name(path), is_pipe(path)
        self.excerpt = excerpt_of(path)
        self.file = self.excerpt.path if not self.piped and self.excerpt.path.is_file() else None  # None for any pipe
        self.sample_rate, self.frames, self.container = decoder.sample_rate, decoder.frames, decoder.container
        self.channels, self.layout = (decoder.channels, decoder.layout) if channel is None else (1, ())
        self._decoder, self._track, self._channel = decoder, track, channel
        self._ahead: list[Floats] = []  # decoded, and not yet handed out
        self._coming = self._decoded()
        self._warn: Callable[[str], None] = _warn
        self._fold: Fold | None = None

    @contextmanager
    def reopened(self) -> Iterator["AudioReader"]:
        """A second reader of the same track and channels from their start, folded if this one is. It needs a `file`.

        It leaves any warnings about the input to this one.
        """
        if self.file is None:
            raise RtsepError(f"{self.name} is a pipe, and cannot be read twice. Give a file.")
        with open_audio(self.name, track=self._track, channel=self._channel) as reader:
            if self._fold:
                reader._read_through(self._fold)
            reader._warn = lambda _: None
            yield reader

    @property
    def rough_seconds(self) -> float | None:
        return self.frames / self.sample_rate if self.frames else self._decoder.rough_seconds

    def share_of(self, frames: int) -> float:
        """About how much of the whole this many frames are, from 0 to 1; 0 where nothing tells."""
        total = (self.rough_seconds or 0) * self.sample_rate
        return min(frames / total, 1) if total > 0 else 0

    def has_equal_channels(self) -> bool:
        """Whether two channels are mono, but for dither, as far as the first minutes tell. A pipe's are not known."""
        if self.file is None:
            return False
        with self.reopened() as again:
            blocks = between(again.blocks(), 0, _JUDGED_SECONDS * self.sample_rate)
            powers = (_energy(block @ [[1, 1], [1, -1]]) / len(block) for block in blocks)
            return all(side <= _EQUAL * mid + _DITHER for mid, side in powers)

    def fold_to_mono(self, *, at_once: bool = False) -> Fold:
        """From now on, give one channel. Unless `at_once`, a file is first read through to see how they line up."""
        fold = Fold(self.channels, self.sample_rate)
        if self.file and not at_once:
            with self.reopened() as again:
                fold.survey(again.blocks())
        self._read_through(fold)
        return fold

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Floats]:
        """Yield what is left as finite float32 (frames, channels). A pipe gives shorter blocks, as they arrive."""
        while len(block := self._ahead.pop(0) if self._ahead else next(self._coming, self._joined([]))):
            if len(block) > frames:
                self._ahead.insert(0, block[frames:])
            yield block[:frames]

    def peek(self, frames: int) -> Floats:
        """The next `frames` frames, or as many as there are. `blocks` still gives them."""
        missing = frames - sum(map(len, self._ahead))
        while missing > 0 and len(block := next(self._coming, self._joined([]))):
            self._ahead.append(block)
            missing -= len(block)
        return self._joined(self._ahead)[:frames]

    def read(self, start: float = 0.0, stop: float | None = None) -> Floats:
        """What is left, or the part of it from `start` to `stop` seconds."""
        first = round(start * self.sample_rate)
        last = sys.maxsize if stop is None else round(stop * self.sample_rate)
        return self._joined(list(between(self.blocks(), first, last)))

    def _joined(self, blocks: list[Floats]) -> Floats:
        return np.concatenate(blocks) if blocks else np.zeros((0, self.channels), np.float32)

    def _decoded(self) -> Iterator[Floats]:
        frames, all_finite = 0, True
        try:
            for block in filter(len, self._decoder.blocks):
                block = block if self._channel is None else block[:, [self._channel - 1]]
                if not np.isfinite(block).all():
                    if all_finite:
                        self._warn(f"{self.name} has samples that are NaN or infinite. They are read as silence.")
                    block, all_finite = np.nan_to_num(block, posinf=0, neginf=0), False
                frames += len(block)
                yield block
        except OSError as error:
            raise cannot_read(self.name, error) from None
        for fault in Fault:
            if frames and fault in self._decoder.faults:
                self._warn(f"{self.name} {fault.format(seconds=frames / self.sample_rate)}")

    def _read_through(self, fold: Fold) -> None:
        self._fold, self._coming = fold, fold.folded(itertools.chain(self._ahead, self._coming))
        self.channels, self.layout, self._ahead = 1, (), []


@contextmanager
def open_audio(
    path: str | os.PathLike[str], *, track: int | None = None, channel: int | None = None
) -> Iterator[AudioReader]:
    """Open a file, a named pipe or `-`. Raise RtsepError unless it holds at least one frame of audio.

    A name that ends in @START-END gives that range alone.
    `track` and `channel` count from 1. Without them, all channels of the default audio track are read.
    """
    excerpt = excerpt_of(path)
    name = display_name(excerpt.path if excerpt.path != Path(path) else path)
    with ExitStack() as stack:
        try:
            decoder = open_decoder(None if is_pipe(path) else excerpt.path, name, track, stack)
        except OSError as error:
            raise cannot_read(name, error) from None
        if channel is not None and not 1 <= channel <= decoder.channels:
            choices = f"from 1 to {decoder.channels}" if decoder.channels > 1 else "1, or leave it out"
            raise RtsepError(f"{name} has no channel {channel}. Give --channel {choices}.")
        reader = AudioReader(path, decoder.cut(excerpt.start, excerpt.stop), track, channel)
        if not len(reader.peek(1)):
            if excerpt.suffix:
                raise RtsepError(f"{name} has no audio in the range from {excerpt.start:g} s. Give one inside it.")
            raise RtsepError(f"{name} is empty: it has a header but no samples. Record or export it again.")
        yield reader


def read_audio(path: str | os.PathLike[str]) -> tuple[Floats, int]:
    """All of a file as float32 (frames, channels), and its sample rate."""
    with open_audio(path) as reader:
        return reader.read(), reader.sample_rate


def to_mono(samples: Floats) -> Floats:
    """The mean of the channels, or the loudest one where they are out of phase and would cancel."""
    energies, mean = _energy(samples), samples.mean(axis=1)
    cancels = _energy(mean).item() < 0.1 * energies.mean() / samples.shape[1]  # 10 dB under unrelated channels
    return np.ascontiguousarray(samples[:, energies.argmax()]) if cancels else mean


def is_pipe(path: str | os.PathLike[str]) -> bool:
    """Whether this names standard input or output."""
    return os.fspath(path) == "-"


def display_name(path: str | os.PathLike[str]) -> str:
    return "Standard input" if is_pipe(path) else os.fspath(path)


def _energy(samples: np.ndarray) -> Doubles:
    return np.square(samples, dtype=float).sum(axis=0)


def _warn(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=3)
