"""What rtsep knows without a soundcheck: the factory instruments, which tools/training builds."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

from rtsep.sources.model_file import read_model
from rtsep.sources.source import Source

INSTRUMENTS = Path(__file__).with_name("instruments")
_BEYOND_USUAL = 12  # semitones of templates kept either side of a range


def instrument_names() -> list[str]:
    return sorted(path.stem for path in INSTRUMENTS.glob("*.npz"))


@functools.cache
def instrument(name: str) -> Source:
    return read_model(INSTRUMENTS / f"{name}.npz")[0]


def in_range(source: Source, low: float, high: float) -> Source:
    """The source, expected to play mostly from one MIDI note to the other."""
    near = (source.notes >= low - _BEYOND_USUAL) & (source.notes <= high + _BEYOND_USUAL)
    templates, notes = source.templates[near], source.notes[near]
    return dataclasses.replace(source, templates=templates, notes=notes, low_note=low, high_note=high)


def together(*sources: Source) -> Source:
    """One source, like the first, that can sound like any of these."""
    templates = np.concatenate([source.templates for source in sources])
    notes = np.concatenate([source.notes for source in sources])
    low = min(source.low_note for source in sources if not source.percussive)
    high = max(source.high_note for source in sources)
    return dataclasses.replace(sources[0], templates=templates, notes=notes, low_note=low, high_note=high)
