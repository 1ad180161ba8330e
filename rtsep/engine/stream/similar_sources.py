"""Telling like instruments apart by position: a note is likelier to be the voice's whose place its partials come from.

Only like voices compete in this way. Position confirms whichever voice it was first given to, so between a violin and a
clarinet it would make a mistake in the first bar last for the whole piece. Their timbres are left to decide.
Three or more like voices first wait for their places to settle, or two of them may be held to the same one.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Ints
from rtsep.engine.dsp.bands import BANDS, CENTRES, NOTES, PITCHES, hertz
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import copy, fill
from rtsep.engine.jit.roster import members
from rtsep.engine.pitch.prior import Prior
from rtsep.engine.sources.profile import Profiles
from rtsep.engine.stream.space import Space
from rtsep.engine.stream.strips import Strips

_PARTIALS = 8
_EXPONENT, _SETTLING_SECONDS = 4, 4.0  # chosen on the benchmark
# Of sound that does not fit its source's place at all, before that counts as a move. Only the masks of a learned source
# with none like it are sure enough for the shorter time.
_PATIENCE_SECONDS, _SURE_PATIENCE_SECONDS = 0.3, 0.08
_LIKE_RANGE = 7  # semitones between the middles of two ranges: less than from a violin's to a viola's


class SimilarSources(NamedTuple):
    alike: Ints  # (sources, sources)
    wait_seconds: Doubles  # (sources,): of playing, before its place counts
    patience_seconds: Doubles  # (sources,)
    partials: Ints  # (pitches, partials): the band of each
    fits: Doubles  # (sources,), scratch


def make_similar_sources(strips: int) -> SimilarSources:
    partials = hertz(NOTES)[:, None] * np.arange(1, _PARTIALS + 1)
    return SimilarSources(
        alike=np.zeros((strips, strips), np.int64),
        wait_seconds=np.zeros(strips),
        patience_seconds=np.zeros(strips),
        partials=np.rint(np.interp(partials, CENTRES, np.arange(BANDS))).astype(np.int64),
        fits=np.zeros(strips),
    )


@inner
def find_similar_sources(similar: SimilarSources, profiles: Profiles, strips: Strips) -> None:
    """Sources that are only guesses have no names to get wrong, so they count as alike too."""
    for source in members(strips.roster):
        one, count = profiles[strips.playing[source]], 0
        for peer in members(strips.roster):
            other = profiles[strips.playing[peer]]
            is_near = abs(one.low + one.high - other.low - other.high) / 2 <= _LIKE_RANGE
            similar.alike[source, peer] = one.is_guess & other.is_guess | (one.families == other.families and is_near)
            count += similar.alike[source, peer]
        similar.wait_seconds[source] = _SETTLING_SECONDS * (count > 2 and not one.has_covariance)
        similar.patience_seconds[source] = _SURE_PATIENCE_SECONDS if one.learned and count == 1 else _PATIENCE_SECONDS


@inner
def place_notes(similar: SimilarSources, space: Space, prior: Prior) -> None:
    """Tell the tracker how well each voice's place fits each pitch, against the best of the voices like it.

    The places are told how soon to believe that a source has moved, which depends on the like ones too.
    """
    fits, placed, covariances, sources = similar.fits, prior.tracker.placed, space.covariances, members(prior.roster)
    fill(placed, 1)
    copy(similar.patience_seconds, covariances.patience_seconds)
    for pitch in range(PITCHES if space.is_stereo[0] else 0):
        for source in sources:
            fit = 1e-60
            for partial in range(_PARTIALS):
                band = similar.partials[pitch, partial]
                fit += covariances.fits[source, band] * space.heard[band, 3]
            fits[source] = fit
        for voice in members(prior.tracker.voices):
            best = fits[voice]
            for other in sources:
                best = max(best, fits[other] * similar.alike[voice, other])
            if covariances.steps[voice] * covariances.step_seconds >= similar.wait_seconds[voice]:
                placed[voice, pitch] = (fits[voice] / best) ** _EXPONENT
