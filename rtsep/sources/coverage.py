"""What a soundcheck covered, and the factory's templates for the notes that it did not."""

import dataclasses

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.sources.factory import instrument, instrument_named
from rtsep.sources.source import MAX_TEMPLATES, Source

# Semitones; checked on the validation pieces and the benchmark.
_COVERED, _UNCOVERED = 1.0, 3.0  # from the nearest learned note
_BEYOND = 10  # how far outside its range a player may go
_OWN_AFTER_SECONDS = 0.3


def coverage(source: Source, notes: Doubles | Floats) -> Doubles:
    """For each MIDI note: 1 if the source has a learned template for it, falling to 0 if it has none near."""
    if not source.learned or source.percussive:
        return np.full(len(notes), float(source.learned))
    learned = source.notes[: len(source.notes) - source.borrowed]
    return np.interp(abs(notes[:, None] - learned).min(axis=1), (_COVERED, _UNCOVERED), (1, 0))


def playable_range(source: Source) -> tuple[float, float]:
    """MIDI notes. A learned line may go wherever its instrument does, whatever the soundcheck happened to hold."""
    like = _likest(source) if source.learned and source.monophonic else source
    return min(source.low_note, like.low_note), max(source.high_note, like.high_note)


def completed(source: Source) -> Source:
    """A learned line, with the likest factory instrument's templates where its own leave a gap."""
    if not (source.learned and source.monophonic):
        return source
    like, (low, high) = _likest(source), playable_range(source)
    near = (like.notes >= low - _BEYOND) & (like.notes <= high + _BEYOND)
    wanted = np.flatnonzero(near & (coverage(source, like.notes) < 0.5))[: MAX_TEMPLATES - len(source.notes)]
    return dataclasses.replace(
        source,
        templates=np.concatenate([source.templates, like.templates[wanted]]),
        notes=np.concatenate([source.notes, like.notes[wanted]]),
        borrowed=len(wanted),
    )


def adapted(source: Source, templates: Floats, heard_seconds: Floats) -> Source:
    """The source after a stream. A borrowed template that it has played for long enough is now its own."""
    kept = (np.arange(len(templates)) < len(templates) - source.borrowed) | (heard_seconds > _OWN_AFTER_SECONDS)
    return dataclasses.replace(source, templates=templates[kept], notes=source.notes[kept], stand_ins=(), borrowed=0)


def _likest(source: Source) -> Source:
    named = instrument_named(source.name)
    if named and named.monophonic:
        return named
    return instrument({("bass",): "bass", ("vocal",): "vocals"}.get(source.families[:1], "melody"))  # type: ignore[arg-type]
