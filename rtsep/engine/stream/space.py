"""Separating two channels by position too, with the full-rank model of Duong, Vincent and Gribonval (2010).

In each band, source s has a power v and a covariance R = 1 + r·σ, where r is its place, as in `dsp.stereo`. The
mixture's covariance is then Σ = Σ v R = 1 + m·σ, with m = Σ v r, and the one heard is C = 1 + u·σ.

    the shares, from those of the masks     v ← v tr(Σ⁻¹ R Σ⁻¹ C) / tr(Σ⁻¹ R)
    each source's Wiener filter             G = v R Σ⁻¹ = v (1 + ((d + i d×m)·σ - d·m) / (1 - m·m)),  d = r - m

The filters add up to 1. Where all the places are the same, the shares stay as they are and each filter is its mask.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.dsp.framing import Framer
from rtsep.engine.dsp.rtisi import Rtisi
from rtsep.engine.dsp.stereo import Vector, cross, dot, filter_pair, find_stokes, plus, vector
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, capacity, members
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.stream.spatial_covariances import SpatialCovariances, find_fits, make_covariances

# These were chosen on half of the benchmark's pieces, panned and through a pair of microphones.
_SMOOTHING_SECONDS = 0.022  # of C
_UPDATES = 2  # more would fit C better, and forget the masks
_SHARE_FLOOR = 0.005  # so that position can bring back a source that the masks missed


class Space(NamedTuple):
    enabled: bool
    smoothing: float  # what is left of `smoothed` after a step
    is_stereo: Ints  # (1,): whether the channels differ in the frame being analysed
    is_filtering: Ints  # (1,): whether `filters` are to be played
    by_bin: Floats  # (4, bins), scratch
    stokes: Floats  # (4, bands), scratch
    smoothed: Doubles  # (bands, 4): the Stokes parameters of the last few frames
    heard: Doubles  # (bands, 4): u, and the newest frame's magnitude
    covariances: SpatialCovariances
    before: Doubles  # (sources, bands): the masks' shares
    after: Doubles  # the same, corrected
    powers: Doubles  # (sources,): v, scratch
    filters: Floats  # (channels, sources, bands, 4): the rows of G


def make_space(roster: Roster, framer: Framer, step_seconds: float, *, enabled: bool) -> Space:
    sources = capacity(roster)
    return Space(
        enabled=enabled,
        smoothing=float(np.exp(-step_seconds / _SMOOTHING_SECONDS)),
        is_stereo=np.zeros(1, np.int64),
        is_filtering=np.zeros(1, np.int64),
        by_bin=aligned_zeros(4, framer.fourier.bins),
        stokes=aligned_zeros(4, BANDS),
        smoothed=np.zeros((BANDS, 4)),
        heard=np.zeros((BANDS, 4)),
        covariances=make_covariances(roster, step_seconds),
        before=np.zeros((sources, BANDS)),
        after=np.zeros((sources, BANDS)),
        powers=np.zeros(sources),
        filters=aligned_zeros(2, sources, BANDS, 4),
    )


@inner
def listen(space: Space, framer: Framer) -> None:
    """Find the place that each band is heard from. Equal channels are left alone, and so separate just as one does."""
    left, right, differences = framer.samples[0], framer.samples[1], 0
    for n in range(len(left)):
        differences += left[n] != right[n]
    space.is_stereo[0] = differences > 0
    if not differences:
        return
    find_stokes(framer, space.by_bin, space.stokes)
    for band in range(BANDS):
        smoothed, heard = space.smoothed[band], space.heard[band]
        for row in range(4):
            smoothed[row] = space.smoothing * smoothed[row] + space.stokes[row, band] + 1e-100
        # Rounding can leave a band that is all but empty outside the unit ball.
        power = max(smoothed[3], np.sqrt(dot(vector(smoothed), vector(smoothed)))) + 1e-60
        for axis in range(3):
            heard[axis] = smoothed[axis] / power
        heard[3] = np.sqrt(abs(space.stokes[3, band]))
    find_fits(space.covariances, space.heard)


@inner
def share_by_place(space: Space, spectra: Floats) -> None:
    """Share out each band of spectra, (sources, bands), again, so that the sources' places explain the one heard."""
    powers, sources = space.powers, members(space.covariances.roster)
    for band in range(BANDS):
        whole, shared = 0.0, 0.0
        for source in sources:
            whole += spectra[source, band] + 1e-30
        for source in sources:
            space.before[source, band] = (spectra[source, band] + 1e-30) / whole
            powers[source] = space.before[source, band] + _SHARE_FLOOR
        for _ in range(_UPDATES):
            _update_powers(sources, powers, space.covariances.now, band, vector(space.heard[band]))
        scale = (1 + len(sources) * _SHARE_FLOOR) / _sum(sources, powers)
        for source in sources:  # the floor comes off again, but for what position has added to it
            share = space.before[source, band]
            lift = scale * powers[source] / (share + _SHARE_FLOOR)
            powers[source] = share * lift + _SHARE_FLOOR * max(lift - 1, 0.0)
            shared += powers[source]
        for source in sources:
            space.after[source, band] = powers[source] / shared
            spectra[source, band] = whole * powers[source] / shared


@inner
def make_filters(space: Space, sounding: Ints, masks: Floats) -> None:
    """Each source's G, from its mask by band. It is 0 for one that is still sounding, but has left."""
    covariances, powers, sources = space.covariances.now, space.powers, members(space.covariances.roster)
    for source in sounding if len(sounding) > len(sources) else sounding[:0]:
        zero(space.filters[0, source])
        zero(space.filters[1, source])
    for band in range(BANDS):
        for source in sources:
            powers[source] = masks[source, band] + 1e-30
        m = _mean_place(sources, powers, covariances, band)
        scale = 1 / (1 - dot(m, m))
        for source in sources:
            d, gain = plus(vector(covariances[source, band]), -1.0, m), masks[source, band] * scale
            diagonal, turn = masks[source, band] - gain * dot(d, m), cross(d, m)
            left, right = space.filters[0, source, band], space.filters[1, source, band]
            left[0], left[1] = diagonal + gain * d[0], gain * turn[0]
            left[2], left[3] = gain * (d[1] - turn[2]), gain * (turn[1] + d[2])
            right[0], right[1] = gain * (d[1] + turn[2]), gain * (turn[1] - d[2])
            right[2], right[3] = diagonal - gain * d[0], -gain * turn[0]


@inner
def filter_channel(space: Space, framer: Framer, channel: int, mixture: Floats, rtisi: Rtisi) -> None:
    """Each source's spectrum in one channel, into `rtisi.spectra`, from the mixture's in both."""
    for source in members(rtisi.roster):
        filter_pair(framer.bands, space.filters[channel, source], mixture, rtisi.spectra[source])


@inlined
def _update_powers(sources: Ints, powers: Doubles, covariances: Doubles, band: int, u: Vector) -> None:
    """The multiplicative update, but for a factor that is the same for every source."""
    m = _mean_place(sources, powers, covariances, band)
    mm, mu = dot(m, m), dot(m, u)
    slope = plus(plus(u, -mm, u), 2 * (mu - 1), m)
    for source in sources:
        r = vector(covariances[source, band])
        powers[source] *= max(1 + mm - 2 * mu + dot(r, slope), 1e-12) / (1 - dot(r, m))


@inlined
def _mean_place(sources: Ints, powers: Doubles, covariances: Doubles, band: int) -> Vector:
    scale, m = 1 / _sum(sources, powers), (0.0, 0.0, 0.0)
    for source in sources:
        m = plus(m, scale * powers[source], vector(covariances[source, band]))
    return m


@inlined
def _sum(sources: Ints, powers: Doubles) -> float:
    total = 0.0
    for source in sources:
        total += powers[source]
    return total
