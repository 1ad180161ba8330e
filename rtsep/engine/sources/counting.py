"""How many sources a stretch of audio holds: the estimate that the dissertation assumes."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.pitch.detector import ANY, FAMILIES
from rtsep.engine.pitch.summary import Summary, distinct_notes, sounding, summarise
from rtsep.engine.sources.source import MAX_SOURCES

_CLEAR = 0.88  # the chance of a note that counts
_CHORDAL_SHARE = 0.42  # of the notes, above which they are taken for one player's chords
_DRUMS_ABOVE = 0.5  # their chance
_SELDOM = 0.33  # of the steps: one player's overtones and echoes are heard as other notes no more often
_SURE_FAMILY = 0.65  # its share of a note


def estimate_sources(mono: Floats, sample_rate: int) -> int:
    """One for each note that sounds at once, and one for drums. Chords count as an accompanist and a tune."""
    columns = sounding(clip_columns(np.nan_to_num(mono, nan=0, posinf=0, neginf=0), sample_rate))
    return count_players(summarise(columns)) if len(columns) else 2


def count_players(summary: Summary) -> int:
    players = _notes_at_once(summary)
    if players > 2 and has_chords(summary):
        players = 2 + (summary.families["bass"] > 0.4)
    return min(max(players + has_drums(summary), 2), MAX_SOURCES)


def has_chords(summary: Summary) -> bool:
    return summary.families["chordal"] > _CHORDAL_SHARE * sum(summary.families.values())


def has_drums(summary: Summary) -> bool:
    return summary.drums > _DRUMS_ABOVE


def is_one_line(summary: Summary) -> bool:
    return bool(np.mean(summary.clarity[:, 1] > _CLEAR) < _SELDOM) and not has_drums(summary)


def has_a_tune(logits: Floats) -> bool:
    """Whether the detector often hears a note that is neither a bass's nor a chord's."""
    chances = 1 / (1 + np.exp(-logits))
    tune = chances[:, :ANY][:, ~np.isin(FAMILIES, ("bass", "chordal"))].sum(axis=1) / chances[:, :ANY].sum(axis=1)
    clear = distinct_notes(logits) & (chances[:, ANY] > _CLEAR)
    return bool((clear & (tune > _SURE_FAMILY)).any(axis=1).mean() > _SELDOM)


def _notes_at_once(summary: Summary) -> int:
    return round(np.percentile((summary.clarity > _CLEAR).sum(axis=1), 75))
