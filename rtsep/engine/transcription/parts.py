"""Whole notes, from events, and the part that several hearings of a piece agree on."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

NOTE = np.dtype([("start", "f8"), ("end", "f8"), ("key", "u1"), ("velocity", "u1"), ("channel", "u1")])  # seconds
Part = NDArray[np.void]  # one source's notes, in order of their starts

_SAME_NOTE_SECONDS = 0.08
_SHORTEST_SECONDS = 0.01


def tidied(notes: Part, seconds: float) -> Part:
    """In order, within so many seconds, and with each key up before it is struck again."""
    notes = np.sort(notes, order=("key", "start"))
    following = np.where(notes["key"][1:] == notes["key"][:-1], notes["start"][1:], seconds)
    notes["end"] = np.minimum(notes["end"], np.minimum(np.append(following, seconds), seconds)[: len(notes)])
    return np.sort(notes[notes["end"] - notes["start"] >= _SHORTEST_SECONDS], order=("start", "key"))


def agreed(hearings: Sequence[Part]) -> Part:
    """The notes that more than half of the hearings have, each with its median start, end and velocity."""
    notes, quorum = np.sort(np.concatenate(hearings), order=("key", "start")), len(hearings) // 2 + 1
    if len(hearings) == 1:
        return notes
    kept, first = [], 0
    while first < len(notes):
        near = notes[first : first + len(hearings)]
        same = near[(near["key"] == near["key"][0]) & (near["start"] - near["start"][0] < _SAME_NOTE_SECONDS)]
        if len(same) >= quorum:
            kept.append(tuple(np.median(same[field]) for field in NOTE.names or ()))
        first += len(same) if len(same) >= quorum else 1
    return np.array(kept, NOTE)
