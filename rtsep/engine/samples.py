"""Taking audio from Python callers."""

from numbers import Real
from typing import Any

import numpy as np

from rtsep.arrays import Floats
from rtsep.errors import RtsepError

LOWEST_RATE, HIGHEST_RATE = 1_000, 768_000
MAX_CHANNELS = 64


def checked_rate(sample_rate: Any) -> int:
    if not (isinstance(sample_rate, Real) and LOWEST_RATE <= float(sample_rate) <= HIGHEST_RATE) or sample_rate % 1:
        raise RtsepError(
            f"The sample rate cannot be {sample_rate!r}: give a whole number from {LOWEST_RATE} to {HIGHEST_RATE} Hz."
        )
    return int(float(sample_rate))


def as_samples(audio: Any) -> Floats:
    """Contiguous float32, with full scale at 1. Arrays of int16 and int32 are read as PCM; plain lists as floats."""
    if type(audio) is np.ndarray and audio.dtype == np.float32 and 0 < audio.ndim < 3 and audio.flags.carray:
        return audio  # at once, since a host may call for every few samples
    try:
        array = np.asarray(audio)
    except (ValueError, TypeError):
        raise RtsepError("The audio's rows differ in length. Give an array of samples.") from None
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "i" and size in (2, 4) and not isinstance(audio, list | tuple):
        array = array / np.float32(2 ** (8 * size - 1))
    elif kind == "i" and isinstance(audio, list | tuple) and -1 <= array.min(initial=0) <= array.max(initial=0) <= 1:
        pass
    elif kind != "f":
        raise RtsepError(f"Cannot tell full scale for audio of type {array.dtype}. Give floats, int16 or int32.")
    if array.ndim not in (1, 2):
        raise RtsepError(f"Audio cannot have the shape {array.shape}. Give (frames,) or (frames, channels).")
    with np.errstate(over="ignore"):
        return np.require(array, np.float32, ["C", "A", "W", "E"])
