"""Logarithms and powers that vectorise. A call to libm inside a loop keeps the whole loop scalar."""

import numpy as np

from rtsep.engine.jit.compiler import kernel

f32 = np.float32

_LN2 = f32(np.log(2))
_ROOT_HALF_BITS = int(f32(np.sqrt(0.5)).view(np.int32))
_LARGEST_EXPONENT = f32(80.0)  # e^±80 leaves room to add and scale without overflow or denormals


@kernel
def log(x: np.float32) -> np.float32:
    """ln x for positive x, as n ln 2 + 2 artanh((m - 1) / (m + 1)), where x = m 2ⁿ and m is near 1."""
    bits = f32(x).view(np.int32)
    n = np.int32(bits - _ROOT_HALF_BITS) >> 23
    m = np.int32(bits - (n << 23)).view(f32)
    z = (m - f32(1)) / (m + f32(1))
    y = z * z
    return f32(np.int32(n)) * _LN2 + z * (f32(2) + y * (f32(2 / 3) + y * (f32(2 / 5) + y * f32(2 / 7))))


@kernel
def exp(x: np.float32) -> np.float32:
    """eˣ with x held within ±80, as 2ⁿ eʳ, where r is small enough for a short Taylor series."""
    x = x if x < _LARGEST_EXPONENT else _LARGEST_EXPONENT
    x = x if x > -_LARGEST_EXPONENT else -_LARGEST_EXPONENT
    n = np.floor(x / _LN2 + f32(0.5))
    r = x - n * _LN2
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    return (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))) * np.int32((np.int32(n) + 127) << 23).view(f32)


@kernel
def power(x: np.float32, exponent: np.float32) -> np.float32:
    return exp(exponent * log(x))


@kernel
def sigmoid(x: np.float32) -> np.float32:
    return f32(1) / (f32(1) + exp(-x))
