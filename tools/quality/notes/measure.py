"""The note F-measure: a note is right if it has a true one's pitch and starts near it. Each can be matched once."""

from typing import NamedTuple

import numpy as np
from mir_eval.util import match_events

from rtsep.arrays import Doubles

NOTE_TOLERANCE, DRUM_TOLERANCE = 0.1, 0.05  # seconds


class Score(NamedTuple):
    true: int
    found: int
    delays: list[float]  # of each right note, from its true start until it was sent

    @property
    def f(self) -> float:
        return 2 * len(self.delays) / max(self.true + self.found, 1)


def score(true: Doubles, found: Doubles, tolerance: float = NOTE_TOLERANCE) -> Score:
    """Rows of `true` are a start and a MIDI note. Those of `found` also have the time at which each was sent."""
    delays = []
    for note in np.unique(found[:, 1]):
        played, given = true[abs(true[:, 1] - note) <= 0.5], found[found[:, 1] == note]
        delays += [given[at, 2] - played[row, 0] for row, at in match_events(played[:, 0], given[:, 0], tolerance)]
    return Score(len(true), len(found), delays)


def pooled(scores: list[Score]) -> Score:
    delays = [delay for each in scores for delay in each.delays]
    return Score(sum(each.true for each in scores), sum(each.found for each in scores), delays)
