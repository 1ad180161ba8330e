"""Telling like instruments apart by position: a note is likelier to be the voice's whose place its partials come from.

Only like voices compete in this way. Position confirms whichever voice it was first given to, so between a violin and a
clarinet it would make a mistake in the first bar last for the whole piece. Their timbres are left to decide.
Three or more like voices first wait for their places to settle, or two of them may be held to the same one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Ints
from rtsep.dsp.bands import BANDS, CENTRES, NOTES, PITCHES, hertz
from rtsep.jit.compiler import inner
from rtsep.notes.prior import Prior
from rtsep.sources.source import Source
from rtsep.stream.space import HEARD, Space

_PARTIALS = 8
_EXPONENT, _SETTLING_SECONDS = 4, 4.0  # chosen on the benchmark
_LIKE_RANGE = 7  # semitones between the middles of two ranges: less than from a violin's to a viola's


class Rivals(NamedTuple):
    alike: Ints  # (sources, sources)
    wait_seconds: Doubles  # (sources,): of playing, before its place counts
    partials: Ints  # (pitches, partials): the band of each
    fits: Doubles  # (sources,), scratch


def make_rivals(sources: Sequence[Source]) -> Rivals:
    partials = hertz(NOTES)[:, None] * np.arange(1, _PARTIALS + 1)
    alike = np.array([[are_alike(one, other) for other in sources] for one in sources], np.int64)
    unplaced = np.array([source.place is None for source in sources])
    return Rivals(
        alike=alike,
        wait_seconds=_SETTLING_SECONDS * (unplaced & (alike.sum(axis=1) > 2)),
        partials=np.rint(np.interp(partials, CENTRES, np.arange(BANDS))).astype(np.int64),
        fits=np.zeros(len(sources)),
    )


def are_alike(one: Source, other: Source) -> bool:
    """Sources that are only guesses have no names to get wrong, so they count as alike too."""
    apart = abs(one.low_note + one.high_note - other.low_note - other.high_note) / 2
    return bool(one.stand_ins and other.stand_ins) or (one.families == other.families and apart <= _LIKE_RANGE)


@inner
def place_notes(rivals: Rivals, space: Space, prior: Prior) -> None:
    """Tell the tracker how well each voice's place fits each pitch, against the best of the voices like it."""
    fits, placed = rivals.fits, prior.tracker.placed
    seconds = space.places.steps[0] * space.places.step_seconds
    if not space.active[HEARD]:
        for voice in range(len(placed)):
            for pitch in range(PITCHES):
                placed[voice, pitch] = 1
        return
    for pitch in range(PITCHES):
        for source in range(len(fits)):
            fit = 1e-60
            for partial in range(_PARTIALS):
                band = rivals.partials[pitch, partial]
                fit += space.places.fits[source, band] * space.heard[band, 3]
            fits[source] = fit
        for source in range(len(fits)):
            best, voice = fits[source], prior.voice_of[source]
            for other in range(len(fits)):
                best = max(best, fits[other] * rivals.alike[source, other])
            if voice >= 0:
                placed[voice, pitch] = (
                    (fits[source] / best) ** _EXPONENT if seconds >= rivals.wait_seconds[source] else 1
                )
