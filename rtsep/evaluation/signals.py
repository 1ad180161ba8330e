"""What all the measures share: checked input, energies and decibels."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles
from rtsep.errors import RtsepError

LIMIT_DB = 100.0  # past this a ratio shows rounding error, not separation
_MAX_CHANNELS = 64


def as_signal(samples: ArrayLike, name: str) -> Doubles:
    """Return finite samples of shape (frames, channels), or say what is wrong with the signal called `name`."""
    signal = np.asarray(samples)
    if signal.dtype.kind != "f":
        raise RtsepError(f"The {name} holds {signal.dtype} values. Pass floating-point samples, with full scale at 1.")
    if signal.ndim == 1:
        signal = signal[:, None]
    if signal.ndim != 2 or signal.shape[1] > _MAX_CHANNELS:
        raise RtsepError(f"The {name} has shape {signal.shape}. Pass (frames,) or (frames, channels).")
    if signal.size == 0:
        raise RtsepError(f"The {name} is empty. Pass some audio.")
    if not np.isfinite(signal).all():
        raise RtsepError(f"The {name} has NaN or infinite samples. Repair it first.")
    return signal.astype(np.float64, copy=False)


def as_pair(reference: ArrayLike, estimate: ArrayLike) -> tuple[Doubles, Doubles]:
    """Return two signals of one shape, the first of them not silent."""
    first, second = as_signal(reference, "reference"), as_signal(estimate, "signal under test")
    if first.shape != second.shape:
        raise RtsepError(f"The signals have shapes {first.shape} and {second.shape}. Pass equal lengths and channels.")
    if not first.any():
        raise RtsepError("The reference is silent, so there is nothing to compare with. Pass one that sounds.")
    return first, second


def check_rate(sample_rate: float) -> None:
    if not isinstance(sample_rate, Real) or not 1000 <= sample_rate <= 1_000_000:
        raise RtsepError(f"{sample_rate!r} is not an audio sample rate. Give it in Hz, such as 48000.")


def energy(signal: Doubles) -> float:
    return float(np.vdot(signal, signal))


def ratio_db(wanted: float, unwanted: float) -> float:
    """Ten times the logarithm of a ratio of energies, kept within ±LIMIT_DB so that it is always a number."""
    if wanted <= 0:
        return -LIMIT_DB
    if unwanted <= 0:
        return LIMIT_DB
    return min(max(10 * (math.log10(wanted) - math.log10(unwanted)), -LIMIT_DB), LIMIT_DB)
