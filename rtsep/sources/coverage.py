"""What a soundcheck covered, and the factory's templates for the notes that it did not."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.dsp.bands import NOTES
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


def reliance_on_templates(source: Source, lineup: Sequence[Source], notes: Doubles | Floats = NOTES) -> Doubles:
    """For each MIDI note: 1 where a line's own templates say whether it plays, and 0 where the tracker does.

    The templates must come from a soundcheck that had the note. They are then the better judge among chords or drums,
    in a hall, where the last note rings on under the next, and against a like instrument that had the note too.
    """
    others = [other for other in lineup if other is not source]
    if not all(other.monophonic for other in others):
        return coverage(source, notes)
    alike = [coverage(other, notes) for other in others if other.families[:1] == source.families[:1]]
    return coverage(source, notes) * np.max([np.full(len(notes), source.reverberance), *alike], axis=0)


def completed(source: Source, lineup: Sequence[Source]) -> Source:
    """A learned line, with the likest factory instrument's templates wherever its own are not relied on.

    A tracked line then fits every note at least as well as its name alone would.
    """
    if not (source.learned and source.monophonic):
        return source
    like, (low, high) = _likest(source), playable_range(source)
    near = (like.notes >= low - _BEYOND) & (like.notes <= high + _BEYOND)
    wanted = np.flatnonzero(near & (reliance_on_templates(source, lineup, like.notes) < 0.5))[
        : MAX_TEMPLATES - len(source.notes)
    ]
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
