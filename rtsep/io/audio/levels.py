"""Keeping outputs under full scale: files are written again at a lower level, and a pipe goes through the limiter."""

import itertools
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.limiter import limit
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.audio.encoders import Write
from rtsep.io.audio.formats import Encoding
from rtsep.io.audio.reading import BLOCK_FRAMES, open_audio

_ROUNDING = 1.00001  # of a full-scale input
_SAFE_LOSSY_PEAK = 0.25  # no codec overshoots by 12 dB, so a quieter file is not decoded to see
_MARGIN_DB = 0.2  # more at each try: at another level a lossy codec rounds differently, and its highest peak moves


@contextmanager
def fitted(
    encoder: Callable[[], AbstractContextManager[Write]],
    files: Mapping[str, Path],
    channels: int,
    chosen: Encoding,
    may_lower: Callable[[], bool] | None,
) -> Iterator[Write]:
    """Each `encoder()` writes the `files` afresh, from (frames, files, channels). Their keys name them in messages."""
    shape, peaks = (-1, len(files), channels), np.zeros(len(files))

    def write(samples: Floats) -> None:
        block = samples.astype(np.float32, copy=False).reshape(shape)
        np.maximum(peaks, np.abs(block).max(axis=(0, 2), initial=0), out=peaks)
        append(block)
        if spool:
            spool.write(block.tobytes())

    def worst(gain: float) -> tuple[float, str]:
        pairs = zip(files.items(), peaks, strict=True)
        return max((_over_db(_written_peak(file, chosen, gain * peak)), name) for (name, file), peak in pairs)

    # The samples wait beside the output, since the folder for temporary files may be in memory.
    with tempfile.TemporaryFile(dir=next(iter(files.values())).parent) if may_lower else nullcontext() as spool:
        with encoder() as append:
            yield write
        (excess_db, loudest), lowered_db, margins = worst(1), 0.0, itertools.count(0, _MARGIN_DB)
        while excess_db and spool and may_lower and may_lower():
            lowered_db += excess_db + next(margins)
            gain = 10 ** (-lowered_db / 20)
            spool.seek(0)
            with encoder() as append:
                while data := spool.read(4 * BLOCK_FRAMES * len(files) * channels):
                    append(gain * np.frombuffer(data, np.float32).reshape(shape))
            excess_db = worst(gain)[0]
    if lowered_db:
        all_of_them, one = (f"all {len(files)} stems", loudest) if len(files) > 1 else (loudest, "it")
        _warn(f"Lowered {all_of_them} by {lowered_db:.1f} dB, so that {one} does not clip.")
    elif excess_db:
        fate = "will clip in a player" if chosen.depth == "float" else "was clipped"
        _warn(f"{loudest} peaks {excess_db:.1f} dB over full scale and {fate}. Lower the master gain.")


@contextmanager
def limited(append: Write, sample_rate: int, channels: int) -> Iterator[Write]:
    reduction, peak = np.zeros(1, np.float32), 0.0

    def write(samples: Floats) -> None:
        nonlocal peak
        block = np.array(samples, np.float32, order="C").reshape(-1, channels)
        peak = max(peak, float(np.abs(block).max(initial=0)))
        limit(block, reduction, sample_rate)
        append(block)

    yield write
    if excess_db := _over_db(peak):
        _warn(f"A limiter turned the output's peaks down by up to {excess_db:.1f} dB, so that it does not clip.")


def _written_peak(file: Path, chosen: Encoding, peak: float) -> float:
    """`peak` is that of the samples that `file` was encoded from. A lossy codec adds peaks of its own."""
    if chosen.codec.depths or peak <= _SAFE_LOSSY_PEAK:
        return peak
    try:
        with open_audio(file) as reader:
            return max(peak / chosen.codec.limiter, *(float(np.abs(block).max()) for block in reader.blocks()))
    except RtsepError:  # a few frames of AAC may decode to nothing
        return 0


def _over_db(peak: float) -> float:
    """Rounded up to a tenth, and 0 for a peak that fits."""
    return math.ceil(200 * math.log10(peak)) / 10 if peak > _ROUNDING else 0


def _warn(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=3)
