"""How many sources a stretch of audio holds: the estimate that the dissertation assumes."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.framing import clip_columns
from rtsep.notes.summary import sounding, summarise
from rtsep.sources.source import MAX_SOURCES

_CLEAR = 0.85  # the chance of a note that counts
_CHORDAL_SHARE = 0.27  # of the notes, above which they are taken for one player's chords


def estimate_sources(mono: Floats, sample_rate: int) -> int:
    """One for each note that sounds at once, and one for drums. Chords count as an accompanist and a tune."""
    columns = sounding(clip_columns(np.nan_to_num(mono, nan=0, posinf=0, neginf=0), sample_rate))
    if not len(columns):
        return 2
    clarity, families, drums = summarise(columns)
    players = round(np.percentile((clarity > _CLEAR).sum(axis=1), 75))
    if players > 2 and families["chordal"] > _CHORDAL_SHARE * sum(families.values()):
        players = 2 + (families["bass"] > 0.4)
    return min(max(players + (drums > 0.5), 2), MAX_SOURCES)
