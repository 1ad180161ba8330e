"""Where each source is, in each band: its spatial covariance, or place.

That is a running mean of the places heard, weighted by how surely they were its own.

With r a source's place so far, u the place heard (both as in `dsp.stereo`) and m the source's share, the weight is

    m⁴ × magnitude × (1 + c - r·r) / (1 + c - r·u)

The last factor is that of Tyler's estimator (1987): it discounts what is heard from elsewhere, which is most often
another source's. A soundcheck's place is better still, since nobody else was playing, and is used while the two agree.

Such a mean confirms itself, so a source's own sound is also watched, as the masks judge it with no help from position.
Once that has long enough fitted the other places better than its own (Page's cumulative sum, 1954), all start
again from no position. Each wrong place that was kept would misdirect the shares that the others are learned from.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.dsp.stereo import Pooling, dot, make_pooling, plus, pool_covariances, vector
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, capacity, members

# These were chosen on half of the benchmark's pieces, panned and through a pair of microphones.
_POOLING = {"reach_hz": 150.0, "own": 2.0, "everywhere": 0.02}
_MEMORY_SECONDS = 3.0
_MOST_FORGOTTEN = 30.0  # times what is learned in the same step, so that a source keeps its place through a rest
_TOLERANCE = 0.2  # c
_CORRECTION = 0.6  # how far m is from the masks' share to the share as position corrects it
_DIFFUSE = 0.002  # the least of every source that comes from no direction; it bounds the filters' gain
_FIT_TOLERANCE = 0.1  # as c, for how well a place fits
_NEAR_HOME = 0.1  # a squared distance; a reverberant home allows more
_TRUST_SECONDS = 0.25
_USUAL_SECONDS, _LEAST_USUAL = 3.5, 0.01  # of a source's own sound, as a share of the loudness
_TINY = 1e-100


class SpatialCovariances(NamedTuple):
    roster: Roster  # of the sources
    step_seconds: float
    pooling: Pooling
    steps: Ints  # (sources,): that each has learned from
    now: Doubles  # (sources, bands, 3): the result
    fits: Doubles  # (sources, bands): the chance that each band is a source's, by its place alone
    sums: Doubles  # (sources, bands, 4): of weight × place, then of the weight
    totals: Doubles  # (sources,): of the weights, over the bands
    homes: Doubles  # (sources, bands, 3): the soundcheck's places
    has_home: Ints  # (sources,)
    trust: Doubles  # (sources,): the home's share in the result
    usual: Doubles  # (sources,): how much sound is surely its own, on average
    misfit_seconds: Doubles  # (sources,): the cumulative sum
    patience_seconds: Doubles  # (sources,): its threshold, which `similar_sources` sets
    pooled: Doubles  # (bands, 4), scratch


def make_covariances(roster: Roster, step_seconds: float) -> SpatialCovariances:
    sources = capacity(roster)
    return SpatialCovariances(
        roster=roster,
        step_seconds=step_seconds,
        pooling=make_pooling(**_POOLING),
        steps=np.zeros(sources, np.int64),
        now=np.zeros((sources, BANDS, 3)),
        fits=np.zeros((sources, BANDS)),
        sums=np.zeros((sources, BANDS, 4)),
        totals=np.zeros(sources),
        homes=np.zeros((sources, BANDS, 3)),
        has_home=np.zeros(sources, np.int64),
        trust=np.zeros(sources),
        usual=np.zeros(sources),
        misfit_seconds=np.zeros(sources),
        patience_seconds=np.full(sources, np.inf),
        pooled=np.zeros((BANDS, 4)),
    )


@inner
def start_covariance(covariances: SpatialCovariances, source: int, home: Floats, has_home: int) -> None:
    for band in range(BANDS):
        for axis in range(3):
            covariances.homes[source, band, axis] = home[band, axis]
            covariances.now[source, band, axis] = (1 - _DIFFUSE) * home[band, axis]
    zero(covariances.sums[source])
    covariances.has_home[source], covariances.trust[source] = has_home, has_home
    covariances.steps[source] = 0
    covariances.totals[source] = 0
    covariances.usual[source] = 0
    covariances.misfit_seconds[source] = 0


@inner
def find_fits(covariances: SpatialCovariances, heard: Doubles) -> None:
    """`heard` is (bands, 4): a place and a magnitude. The likelihood is the complex angular central Gaussian's."""
    fits = covariances.fits
    for band in range(BANDS):
        u, total = vector(heard[band]), 0.0
        for source in members(covariances.roster):
            r = vector(covariances.now[source, band])
            fits[source, band] = (1 + _FIT_TOLERANCE - dot(r, r)) / (1 + _FIT_TOLERANCE - dot(r, u)) ** 2
            total += fits[source, band]
        for source in members(covariances.roster):
            fits[source, band] /= total


@inner
def learn_covariances(
    covariances: SpatialCovariances, heard: Doubles, before: Doubles, after: Doubles, loudness: float
) -> None:
    """Take one step. The sources' shares, (sources, bands), are those before and after position corrected them."""
    sources = members(covariances.roster)
    for turn in range(len(sources)):
        source = sources[turn]
        covariances.steps[source] += 1
        _gather(covariances, source, heard, before[source], after[source], loudness)
        is_due = covariances.steps[source] % len(sources) == turn  # in turn, since places change slowly
        if is_due or covariances.steps[source] == 1:
            _update_covariance(covariances, source)
    for source in sources:  # last, so that nothing is kept of the shares that the old places gave
        _watch_for_move(covariances, source, heard, before[source], loudness)


@inner
def _watch_for_move(
    covariances: SpatialCovariances, source: int, heard: Doubles, shares: Doubles, loudness: float
) -> None:
    own, fitting = 0.0, 0.0
    for band in range(BANDS):
        sound = shares[band] ** 4 * heard[band, 3] / loudness
        own += sound
        fitting += sound * covariances.fits[source, band]
    covariances.usual[source] += (own - covariances.usual[source]) * max(
        1 / covariances.steps[source], covariances.step_seconds / _USUAL_SECONDS
    )
    misfit = (own - covariances.roster[0] * fitting) / (max(own, covariances.usual[source]) + _LEAST_USUAL)
    covariances.misfit_seconds[source] = max(
        covariances.misfit_seconds[source] + misfit * covariances.step_seconds, 0.0
    )
    if covariances.misfit_seconds[source] > covariances.patience_seconds[source]:
        for each in members(covariances.roster):
            covariances.misfit_seconds[each], covariances.trust[each] = 0, 0
            _forget(covariances, each, 0.0)
            zero(covariances.now[each])


@inner
def _gather(
    covariances: SpatialCovariances, source: int, heard: Doubles, before: Doubles, after: Doubles, loudness: float
) -> None:
    sums, added = covariances.sums[source], 0.0
    for band in range(BANDS):
        r, u = vector(covariances.now[source, band]), vector(heard[band])
        share = before[band] + _CORRECTION * (after[band] - before[band])
        nearness = (1 + _TOLERANCE - dot(r, r)) / (1 + _TOLERANCE - dot(r, u))
        weight = (share**4 + 1e-9) * nearness * heard[band, 3] / loudness
        for axis in range(3):
            sums[band, axis] += weight * u[axis]
        sums[band, 3] += weight
        added += weight
    covariances.totals[source] += added
    fresh = added / (covariances.totals[source] + _TINY)
    _forget(covariances, source, 1 - min(covariances.step_seconds / _MEMORY_SECONDS, _MOST_FORGOTTEN * fresh))


@inner
def _forget(covariances: SpatialCovariances, source: int, kept: float) -> None:
    sums = covariances.sums[source]
    covariances.totals[source] *= kept
    for band in range(BANDS):
        for column in range(4):
            sums[band, column] = kept * sums[band, column] + _TINY


@inner
def _update_covariance(covariances: SpatialCovariances, source: int) -> None:
    pool_covariances(covariances.pooling, covariances.sums[source], covariances.pooled)
    if covariances.has_home[source]:
        rate = min(covariances.roster[0] * covariances.step_seconds / _TRUST_SECONDS, 1.0)
        covariances.trust[source] += rate * (_nearness_to_home(covariances, source) - covariances.trust[source])
    for band in range(BANDS):
        found, home = vector(covariances.pooled[band]), vector(covariances.homes[source, band])
        covariance = plus(found, covariances.trust[source], plus(home, -1.0, found))
        scale = (1 - _DIFFUSE) / np.sqrt(max(dot(covariance, covariance), 1.0))
        for axis in range(3):
            covariances.now[source, band, axis] = scale * covariance[axis]


@inner
def _nearness_to_home(covariances: SpatialCovariances, source: int) -> float:
    """1 where the pooled place is the soundcheck's, falling to 0 far from it."""
    distance, allowed = 0.0, _TINY
    for band in range(BANDS):
        weight, home = covariances.sums[source, band, 3], vector(covariances.homes[source, band])
        offset = plus(vector(covariances.pooled[band]), -1.0, home)
        distance += weight * dot(offset, offset)
        allowed += weight * (_NEAR_HOME + 1 - dot(home, home))
    return 1 / (1 + (distance / allowed) ** 2)
