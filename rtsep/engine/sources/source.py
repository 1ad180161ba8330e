"""A source as the engine knows it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rtsep.errors import RtsepError
from rtsep.file_names import file_name

if TYPE_CHECKING:  # `rtsep --help` reads the limits here, and does not wait for NumPy
    from rtsep.arrays import Floats

MAX_SOURCES, MAX_STORED_SOURCES = 8, 32  # in one stream; in a model
# How much audio "auto" hears before it counts: less where a listener is waiting.
COUNTING_SECONDS, LIVE_COUNTING_SECONDS = 30, 6
MAX_TEMPLATES = 512  # a source
MAX_NAME_LENGTH = 60
FACTORY_MAX_SHIFT = 4  # bands: half way to the factory's next template, three semitones on
LESSON_TEMPLATES, LESSON_MAX_SHIFT, LESSON_ANCHOR_WEIGHT = 32, 12, 0.5  # of a source that is learned
KINDS = ("melodic", "lead", "chordal", "percussive")
# The factory's. DAW sessions and MIDI maps know each by its place, so a new one goes at the end.
# fmt: off
INSTRUMENTS = (
    "vocals", "drums", "bass", "guitar", "piano", "keys", "organ",
    "violin", "viola", "cello", "double_bass",
    "flute", "oboe", "clarinet", "bassoon", "saxophone", "trumpet", "horn", "trombone",
    "melody", "other",
)
# fmt: on
STORED_NAMES = {"reach": "max_shift", "hold": "anchor_weight"}  # a model's header has other names for these fields


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    kind: str  # melodic sources play one note at a time; so does a lead, which takes the top line
    templates: "Floats"  # W: (templates, τ, bands), each adding up to 1
    notes: "Floats"  # (templates,): the pitch of each, as a MIDI note; 0 where it has none
    max_shift: int  # the largest pitch shift, in bands
    anchor_weight: float  # the starting templates' share in every update
    highest_hz: float  # the templates say nothing of higher frequencies
    learned: bool  # from this very player, so that the templates can be trusted
    low_note: float = 0  # the range it mostly plays in
    high_note: float = 0
    families: tuple[str, ...] = ()  # as the note detector knows them
    reverberance: float = 0  # of its soundcheck: 0 in a studio, 1 in a hall
    spatial_covariance: "Floats | None" = None  # (bands, 3): where it was heard in stereo; see `dsp.stereo`
    stand_ins: "tuple[Source, ...]" = ()  # for a source that is only a guess: what it is in each texture of music

    @property
    def monophonic(self) -> bool:
        return self.kind in ("melodic", "lead")

    @property
    def percussive(self) -> bool:
        return self.kind == "percussive"

    def in_texture(self, texture: int) -> "Source":
        return self.stand_ins[texture] if self.stand_ins else self


def stored_as(
    entry: dict[str, Any], templates: "Floats", notes: "Floats", covariance: "Floats | None" = None
) -> Source:
    """The source that an entry of a model's header describes."""
    keys = ("hold", "highest_hz", "low_note", "high_note", "reverberance")
    fields: dict[str, Any] = {STORED_NAMES.get(key, key): float(entry[key]) for key in keys}
    fields |= {
        "max_shift": int(entry["reach"]),
        "learned": bool(entry["learned"]),
        "families": tuple(entry["families"]),
    }
    return Source(entry["name"], entry["kind"], templates, notes, spatial_covariance=covariance, **fields)


def check_names(names: Sequence[str]) -> None:
    """A comma and an equals sign separate names on the command line. No two names may give one file."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME_LENGTH or name != name.strip(" "):
            raise RtsepError(
                f"A source cannot be named {name!r}: give 1 to {MAX_NAME_LENGTH} characters, "
                "with no space at either end."
            )
        if "," in name or "=" in name or not is_one_line(name):
            raise RtsepError(f"A source cannot be named {name!r}: leave out commas, = and control characters.")
        if (folded := unicodedata.normalize("NFC", file_name(name)).casefold()) in seen:
            raise RtsepError(
                f"Two sources are named {seen[folded]!r} and {name!r}, and would share a file. Rename one."
            )
        seen[folded] = name


def is_one_line(text: str) -> bool:
    """`str.isprintable` would also refuse emoji that are joined, or newer than this Python."""
    return not any(unicodedata.category(each) in ("Cc", "Cs") for each in text)
