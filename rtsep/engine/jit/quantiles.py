"""Quantiles by bisection, which needs no sorting and so no memory."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import kernel

_HALVINGS = 16


@kernel
def quantile(values: Floats, weights: Floats, share: float) -> float:
    """The least value that has this share of the weight at or under it, to 1 part in 65,000 of their span."""
    low, high, whole = np.float32(1e30), np.float32(-1e30), 0.0
    for n in range(len(weights)):
        if weights[n] > 0:
            low, high, whole = min(low, values[n]), max(high, values[n]), whole + weights[n]
    for _ in range(_HALVINGS):
        middle, under = np.float32(0.5) * (low + high), np.float32(0)
        for n in range(len(weights)):
            under += weights[n] if values[n] <= middle else np.float32(0)
        low, high = (low, middle) if under >= share * whole else (middle, high)
    return float(high) if whole else 0.0


@kernel
def weighted_mean(values: Floats, weights: Floats) -> float:
    total, whole = 0.0, 1e-30
    for n in range(len(weights)):
        total, whole = total + weights[n] * values[n], whole + weights[n]
    return total / whole
