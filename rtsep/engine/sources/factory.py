"""What rtsep knows without a soundcheck: the factory instruments, which tools/training builds."""

import dataclasses
import functools
import json
import re
from pathlib import Path

import numpy as np

from rtsep.engine.sources.source import Source, stored_as

INSTRUMENTS = Path(__file__).with_name("instruments")
_BEYOND_USUAL = 12  # semitones of templates kept either side of a range
_OTHER_NAMES = {
    **dict.fromkeys(("vocal", "voice", "vox", "singer", "speech"), "vocals"),
    **dict.fromkeys(("drum", "kit", "kick", "snare", "percussion"), "drums"),
    "bass_guitar": "bass",
    "sax": "saxophone",
    "fiddle": "violin",
}


@functools.cache
def instrument_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in INSTRUMENTS.glob("*.npz")))


@functools.cache
def instrument(name: str) -> Source:
    """Each is a model file of one source, in either version. It is our own, so it needs no checking."""
    with np.load(INSTRUMENTS / f"{name}.npz") as stored:
        (entry,) = json.loads(stored["header"].tobytes())["sources"]
        return stored_as({"reverberance": 0} | entry, stored["templates_0"].astype(np.float32), stored["notes_0"])


def plain_name(name: str) -> str:
    return name.lower().replace(" ", "_").replace("-", "_")


def instrument_named(name: str) -> Source | None:
    """The instrument that a name such as "Lead vox 2" stands for. The last word decides, as in "bass clarinet"."""
    words = re.findall("[a-z]+", name.lower())
    for word in ("_".join(words[-2:]), *reversed(words)):
        if (found := _OTHER_NAMES.get(word, word)) in instrument_names():
            return instrument(found)
    return None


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
