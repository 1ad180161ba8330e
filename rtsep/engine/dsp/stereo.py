"""Two channels, band by band: their covariance, and 2 × 2 filters.

A covariance is kept as its four Stokes parameters, which are real: the power I, and Q, U and V in

    x xᴴ = ½ (I + (Q, U, V)·σ) = ½ [[I + Q, U + iV], [U - iV, I - Q]]

(Q, U, V) / I is a place: a point in the unit ball. Left is (1, 0, 0), the centre (0, 1, 0) and right (-1, 0, 0). A
delay between the channels turns it toward V, and reverberation draws it in from the surface.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import BANDS, WIDTHS, BandMap, sum_in_bands
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.simd import LANES, load, splat, store

Vector = tuple[float, float, float]


class Pooling(NamedTuple):
    """How a band's statistics borrow from other bands', since a source is heard in few of them at a time."""

    decay: Doubles  # (bands,): what is left of a neighbour's weight after crossing this band
    own: float  # the extra weight of the band itself
    everywhere: float  # the weight of every band, however far


def make_pooling(reach_hz: float, own: float, everywhere: float) -> Pooling:
    return Pooling(np.exp(-WIDTHS / reach_hz), own, everywhere)


@inlined
def vector(row: Doubles) -> Vector:
    return row[0], row[1], row[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def plus(a: Vector, times: float, b: Vector) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@kernel
def find_stokes(framer: Framer, by_bin: Floats, by_band: Floats) -> None:
    """Fill by_band, (4, bands), with Q, U, V and I of the framer's two spectra, each without its DC offset."""
    left, right, window, bins = framer.spectra[0], framer.spectra[1], framer.window_spectrum, by_bin.shape[1]
    left_dc, right_dc = splat(left[0, 0]), splat(right[0, 0])
    for k in range(0, bins, LANES):
        a, b = load(left, k) - left_dc * load(window, k), load(left, bins + k) - left_dc * load(window, bins + k)
        c, d = load(right, k) - right_dc * load(window, k), load(right, bins + k) - right_dc * load(window, bins + k)
        store(by_bin, k, (a * a + b * b) - (c * c + d * d))
        store(by_bin, bins + k, splat(2) * (a * c + b * d))
        store(by_bin, 2 * bins + k, splat(2) * (b * c - a * d))
        store(by_bin, 3 * bins + k, (a * a + b * b) + (c * c + d * d))
    for row in range(4):
        sum_in_bands(framer.bands, by_bin[row], by_band[row])


@kernel
def pool_covariances(pooling: Pooling, sums: Doubles, covariances: Doubles) -> None:
    """From weighted sums of places, (bands, 4) with the weight last, to each band's mean place, (bands, 4) likewise."""
    for column in range(4):
        below, above, whole = 0.0, 0.0, 0.0
        for band in range(BANDS):
            below = below * pooling.decay[band] + sums[band, column]
            covariances[band, column] = below + pooling.own * sums[band, column]
            whole += sums[band, column]
        for band in range(BANDS - 1, -1, -1):
            covariances[band, column] += above + pooling.everywhere * whole
            above = (above + sums[band, column]) * pooling.decay[band]
    for band in range(BANDS):
        for axis in range(3):
            covariances[band, axis] /= covariances[band, 3] + 1e-100


@kernel
def filter_pair(bands: BandMap, filters: Floats, spectra: Floats, out: Floats) -> None:
    """out = a × left + b × right. `filters` is (bands, 4): a and b as complex numbers, interpolated to every bin."""
    left, right, bins = spectra[0], spectra[1], out.shape[1]
    starts = bands.starts
    for band in range(BANDS - 1):
        low, high = filters[band], filters[band + 1]
        for k in range(starts[band], starts[band + 1], LANES):  # the next band overwrites what goes past this one
            rise = load(bands.rise, k)
            a, b = splat(low[0]) + splat(high[0] - low[0]) * rise, splat(low[1]) + splat(high[1] - low[1]) * rise
            c, d = splat(low[2]) + splat(high[2] - low[2]) * rise, splat(low[3]) + splat(high[3] - low[3]) * rise
            e, f, g, h = load(left, k), load(left, bins + k), load(right, k), load(right, bins + k)
            store(out, k, a * e - b * f + c * g - d * h)
            store(out, bins + k, a * f + b * e + c * h + d * g)
