"""Writing WAV, FLAC or Ogg files that appear whole or not at all, or WAV to `-`, standard output."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from rtsep.arrays import Floats
from rtsep.atomic import cannot_write, whole_or_nothing
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.decoders import sndfile_name
from rtsep.files.reading import is_pipe
from rtsep.files.wav import WavFormat, quantized

Write = Callable[[Floats], object]

FORMATS = ("wav", "flac", "ogg")

_DEPTHS = {"wav": ("float", "16", "24"), "flac": ("24", "16"), "ogg": ("float",)}  # the default first
_LIMITS = {"wav": (1024, 768_000), "flac": (8, 655_350), "ogg": (255, 200_000)}  # channels, sample rate
_PIECE_FRAMES = 16384  # one huge write overflows the Vorbis encoder's stack
_PROBE_BYTES = 65536


@contextmanager
def open_output(
    path: str | os.PathLike[str], sample_rate: int, channels: int, depth: str | None = None
) -> Iterator[Write]:
    """Yield a function that appends (frames, channels). The suffix picks the format; a file at `path` is replaced."""
    format, depth = encoding(path, depth)
    most_channels, highest_rate = _LIMITS[format]
    if channels > most_channels or sample_rate > highest_rate:
        raise RtsepError(
            f"Cannot write {path} with {channels} channels at {sample_rate} Hz: "
            f"{format} holds up to {most_channels} channels and {highest_rate} Hz. Choose another format."
        )
    wav = WavFormat(sample_rate, channels, 4 if depth == "float" else int(depth) // 8, depth == "float")
    if is_pipe(path):
        sink = _wav_pipe(wav)
    elif format == "wav":
        sink = _wav_file(path, wav)
    else:
        sink = _compressed_file(path, format, sample_rate, channels, depth)

    peak = 0.0
    with sink as append:

        def write(samples: Floats) -> None:
            nonlocal peak
            for start in range(0, len(samples), _PIECE_FRAMES):
                piece = samples[start : start + _PIECE_FRAMES].reshape(-1, channels)
                peak = max(peak, float(np.abs(piece).max()))
                append(piece)

        yield write
    _report_peak("The output" if is_pipe(path) else os.fspath(path), peak, clipped=depth != "float")


def write_audio(path: str | os.PathLike[str], samples: Floats, sample_rate: int, depth: str | None = None) -> None:
    """Write (frames,) or (frames, channels) in one go."""
    with open_output(path, sample_rate, math.prod(samples.shape[1:]), depth) as write:
        write(samples)


def encoding(path: str | os.PathLike[str], depth: str | None) -> tuple[str, str]:
    """The format and depth that `path` would be written with."""
    format = "wav" if is_pipe(path) else Path(path).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise RtsepError(f"Cannot tell what to write {path} as. End its name with .wav, .flac or .ogg.")
    if depth is not None and format == "ogg":
        raise RtsepError("Ogg Vorbis has no depth. Leave out --depth, or write WAV or FLAC.")
    if depth is not None and depth not in _DEPTHS[format]:
        raise RtsepError(f"The depth of {format.upper()} cannot be {depth}. Give {' or '.join(_DEPTHS[format])}.")
    return format, depth or _DEPTHS[format][0]


def _report_peak(name: str, peak: float, *, clipped: bool) -> None:
    if peak > 1.001:  # less is the rounding of a full-scale input
        over = math.ceil(200 * math.log10(peak)) / 10
        fate = "was clipped" if clipped else "is intact, but will clip in a player"
        message = f"{name} peaks {over:.1f} dB over full scale and {fate}. --gain master=-{over:.1f} avoids that."
        warnings.warn(message, RtsepWarning, stacklevel=2)


@contextmanager
def _wav_pipe(wav: WavFormat) -> Iterator[Write]:
    def send(data: bytes) -> None:
        try:
            while data:
                data = data[os.write(1, data) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write("standard output", error) from None

    if os.isatty(1):
        raise RtsepError("Standard output is a terminal. Pipe it into a player, or name a file.")
    send(wav.header(None))
    yield lambda samples: send(wav.encode(samples))


@contextmanager
def _wav_file(path: str | os.PathLike[str], wav: WavFormat) -> Iterator[Write]:
    with whole_or_nothing(path) as temporary, temporary.open("wb") as file:
        start = file.write(wav.header(0))
        yield lambda samples: file.write(wav.encode(samples))
        size = file.tell() - start
        file.write(bytes(size % 2))
        file.seek(0)
        file.write(wav.header(size // wav.frame_bytes))


@contextmanager
def _compressed_file(
    path: str | os.PathLike[str], format: str, sample_rate: int, channels: int, depth: str
) -> Iterator[Write]:
    subtype = "VORBIS" if format == "ogg" else f"PCM_{depth}"
    with whole_or_nothing(path) as temporary:
        try:
            with soundfile.SoundFile(sndfile_name(temporary), "w", sample_rate, channels, subtype) as sound:
                yield lambda samples: sound.write(samples if format == "ogg" else quantized(samples, int(depth)))
        except soundfile.LibsndfileError as error:
            raise RtsepError(f"Cannot write {path}: {error.error_string} Check the free space, or write WAV.") from None
        except AssertionError:  # how soundfile reports a short write
            _check_room(temporary)
            raise
        _check_room(temporary)


def _check_room(path: Path) -> None:
    """Raise OSError if the file cannot grow. libsndfile loses the last of a FLAC or Ogg file then, and says nothing."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(_PROBE_BYTES))
    os.truncate(path, size)
