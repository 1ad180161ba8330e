"""A real FFT for the audio path. Library FFTs take a lock and allocate on every call; this one does neither.

A real signal of 2M samples is packed into M complex ones, seen as a matrix, and transformed by Bailey's four steps:
down the columns, twiddle, transpose, down the columns again. Every butterfly then works on whole vectors.
A complex array is a (2, n) float array: the real parts, then the imaginary ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import intp

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inlined, inner, kernel
from rtsep.engine.jit.simd import (
    LANES,
    aligned,
    aligned_zeros,
    backwards,
    evens,
    load,
    odds,
    splat,
    store,
    store_quarters,
    zip_high,
    zip_high_fours,
    zip_low,
    zip_low_fours,
)

_SIDES = sorted(LANES * 2**twos * 3**threes for twos in range(7) for threes in range(3))
_SHAPES = {2 * rows * columns: (rows, columns) for columns in reversed(_SIDES) for rows in _SIDES if rows <= columns}


class Fourier(NamedTuple):
    """Tables and scratch for one length. A spectrum is (2, bins): length / 2 + 1 values, then zeros."""

    length: int
    bins: int
    rows: int
    columns: int
    roots: Floats  # exp(-2πi k / M)
    twiddles: Floats  # exp(-2πi row column / M)
    half_roots: Floats  # exp(-2πi k / 2M)
    work: Floats  # two complex arrays that the passes write by turns


def fast_length(samples: int) -> int:
    """The shortest length we can transform that holds this many samples."""
    return min(length for length in _SHAPES if length >= samples)


def plan_fourier(length: int) -> Fourier:
    rows, columns = _SHAPES[length]
    half, bins = length // 2, length // 2 + LANES

    def circle(turns: Any) -> Floats:
        angle = -2 * np.pi * np.pad(turns, (0, bins - half))
        return aligned([np.cos(angle), np.sin(angle)])

    steps = np.arange(half)
    twiddles = circle(np.outer(np.arange(rows), np.arange(columns)).ravel() / half)
    work = aligned_zeros(2, 2, bins)
    return Fourier(length, bins, rows, columns, circle(steps / half), twiddles, circle(steps / length), work)


@inlined
def _get(array: Floats, at: int) -> Any:
    return load(array, at), load(array, array.shape[1] + at)


@inlined
def _put(array: Floats, at: int, real: Any, imaginary: Any) -> None:
    store(array, at, real)
    store(array, array.shape[1] + at, imaginary)


@inlined
def _put_turned(array: Floats, at: int, real: Any, imaginary: Any, turn: Any) -> None:
    _put(array, at, real * turn[0] - imaginary * turn[1], real * turn[1] + imaginary * turn[0])


@inlined
def _sum(array: Floats, at: int, apart: int) -> Any:
    (ar, ai), (br, bi) = _get(array, at), _get(array, at + apart)
    return ar + br, ai + bi


@inlined
def _difference(array: Floats, at: int, apart: int) -> Any:
    (ar, ai), (br, bi) = _get(array, at), _get(array, at + apart)
    return ar - br, ai - bi


@inlined
def _root(roots: Floats, index: int) -> Any:
    return splat(roots[0, index]), splat(roots[1, index])


@inner
def _radix_4(x: Floats, y: Floats, roots: Floats, groups: int, run: int, first: int) -> None:
    """The sums and the differences are loaded apart, since together they would not fit AVX2's registers."""
    apart = groups * run
    for group in range(groups):
        w1, w2, w3 = _root(roots, group * run), _root(roots, 2 * group * run), _root(roots, 3 * group * run)
        for lane in range(first, run, LANES):
            at, to = group * run + lane, 4 * group * run + lane
            (ar, ai), (br, bi) = _sum(x, at, 2 * apart), _sum(x, at + apart, 2 * apart)
            _put(y, to, ar + br, ai + bi)
            _put_turned(y, to + 2 * run, ar - br, ai - bi, w2)
            (ar, ai), (br, bi) = _difference(x, at, 2 * apart), _difference(x, at + apart, 2 * apart)
            _put_turned(y, to + run, ar + bi, ai - br, w1)
            _put_turned(y, to + 3 * run, ar - bi, ai + br, w3)


@inner
def _radix_3(x: Floats, y: Floats, roots: Floats, groups: int, run: int, first: int) -> None:
    apart, half, height = groups * run, splat(0.5), splat(0.75**0.5)
    for group in range(groups):
        w1, w2 = _root(roots, group * run), _root(roots, 2 * group * run)
        for lane in range(first, run, LANES):
            at, to = group * run + lane, 3 * group * run + lane
            (ar, ai), (br, bi), (cr, ci) = _get(x, at), _get(x, at + apart), _get(x, at + 2 * apart)
            br, bi, cr, ci = br + cr, bi + ci, height * (br - cr), height * (bi - ci)
            _put(y, to, ar + br, ai + bi)
            ar, ai = ar - half * br, ai - half * bi
            _put_turned(y, to + run, ar + ci, ai - cr, w1)
            _put_turned(y, to + 2 * run, ar - ci, ai + cr, w2)


@inner
def _last_radix_2(x: Floats, y: Floats, run: int, first: int) -> None:
    for at in range(first, run, LANES):
        (ar, ai), (br, bi) = _get(x, at), _get(x, at + run)
        _put(y, at, ar + br, ai + bi)
        _put(y, at + run, ar - br, ai - bi)


@inner
def _transform_columns(work: Floats, side: int, roots: Floats, height: int, run: int, wanted: int) -> int:
    """Stockham's self-sorting FFT down every column of work[side]. Returns the side that holds the result.

    Only its last `wanted` values are valid: they depend on no more than the last `wanted` of each run.
    """
    while height > 1:
        x, y, first = work[side], work[1 - side], max(run - wanted, 0)
        radix = 4 if height % 4 == 0 else 3 if height % 3 == 0 else 2
        height //= radix
        if radix == 4:
            _radix_4(x, y, roots, height, run, first)
        elif radix == 3:
            _radix_3(x, y, roots, height, run, first)
        else:
            _last_radix_2(x, y, run, first)
        side, run = 1 - side, run * radix
    return side


@inlined
def _riffle(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Two of these transpose the 4 × 4 tiles that lie side by side in four vectors."""
    return zip_low_fours(a, c), zip_high_fours(a, c), zip_low_fours(b, d), zip_high_fours(b, d)


@inner
def _transpose(x: Floats, y: Floats, rows: int, columns: int) -> None:
    for part in (0, x.shape[1]):
        for column in range(0, columns, LANES):
            for row in range(0, rows, 4):
                at, to = part + row * columns + column, part + column * rows + row
                a, b = load(x, at), load(x, at + columns)
                a, b, c, d = _riffle(a, b, load(x, at + 2 * columns), load(x, at + 3 * columns))
                for line in _riffle(a, b, c, d):
                    store_quarters(y, to, 4 * rows, line)
                    to += rows


@inner
def _transform(plan: Fourier, wanted: int) -> int:
    """The last `wanted` values of the complex FFT of plan.work[0]. Returns the side that holds them."""
    side = _transform_columns(plan.work, intp(0), plan.roots, plan.rows, plan.columns, plan.length)
    x, y = plan.work[side], plan.work[1 - side]
    for at in range(0, plan.length // 2, LANES):
        real, imaginary = _get(x, at)
        _put_turned(x, at, real, imaginary, _get(plan.twiddles, at))
    _transpose(x, y, plan.rows, plan.columns)
    return _transform_columns(plan.work, 1 - side, plan.roots, plan.columns, plan.rows, wanted)


@inlined
def _with_mirror(z: Floats, at: int, half: int) -> Any:
    """The sum and the difference of z[k] and conj z[M - k]."""
    (ar, ai), (br, bi) = _get(z, at), _get(z, half - at - LANES + 1)
    br, bi = backwards(br, br), backwards(bi, bi)
    return ar + br, ai - bi, ar - br, ai + bi


@kernel
def forward(plan: Fourier, samples: Floats, window: Floats, spectrum: Floats) -> None:
    """spectrum = rfft(samples × window), over the first plan.length samples."""
    half, z, scale = plan.length // 2, plan.work[0], splat(0.5)
    for at in range(0, plan.length, 2 * LANES):
        first, second = load(samples, at) * load(window, at), load(samples, at + LANES) * load(window, at + LANES)
        _put(z, at // 2, evens(first, second), odds(first, second))
    z = plan.work[_transform(plan, half)]
    z[0, half], z[1, half] = z[0, 0], z[1, 0]
    for at in range(0, half, LANES):
        sum_r, sum_i, step_r, step_i = _with_mirror(z, at, half)
        cos, sin = _get(plan.half_roots, at)
        real, imaginary = sum_r + step_i * cos + step_r * sin, sum_i + step_i * sin - step_r * cos
        _put(spectrum, at, scale * real, scale * imaginary)
    spectrum[0, half], spectrum[1, half] = z[0, 0] - z[1, 0], 0


@kernel
def inverse(plan: Fourier, spectrum: Floats, samples: Floats) -> None:
    """samples = the last len(samples) values of irfft(spectrum); that count is a multiple of 2 × LANES."""
    half, z, scale = plan.length // 2, plan.work[0], splat(1 / plan.length)
    for at in range(0, half, LANES):
        sum_r, sum_i, step_r, step_i = _with_mirror(spectrum, at, half)
        cos, sin = _get(plan.half_roots, at)
        # Swapping real and imaginary parts, here and below, turns the forward transform into the inverse.
        _put(z, at, sum_i + step_r * cos + step_i * sin, sum_r - step_i * cos + step_r * sin)
    z = plan.work[_transform(plan, len(samples) // 2)]
    first = half - len(samples) // 2
    for at in range(0, len(samples), 2 * LANES):
        odd, even = _get(z, first + at // 2)
        store(samples, at, scale * zip_low(even, odd))
        store(samples, at + LANES, scale * zip_high(even, odd))
