"""A `Source` as kernels know it: one record of numbers. Its templates lie in the `library`."""

from typing import Any, TypeAlias

import numpy as np

from rtsep.engine.jit.compiler import inlined
from rtsep.engine.pitch.detector import FAMILIES
from rtsep.engine.sources.factory import instrument_named, plain_name
from rtsep.engine.sources.source import INSTRUMENTS, KINDS, Source

MELODIC, LEAD, CHORDAL, PERCUSSIVE = map(KINDS.index, ("melodic", "lead", "chordal", "percussive"))
BASS_FAMILY, VOCAL_FAMILY, CHORDAL_FAMILY = map(FAMILIES.index, ("bass", "vocal", "chordal"))
NONE = -1  # for a family, an instrument, or a row of the library
# Bits of `hints`: what its name says of where it belongs in an upmix.
KEEPS_STILL, IS_BACKING, IS_REST = 1, 2, 4

_WHOLE_NUMBERS = (
    *("pool", "first", "count"),  # where its templates are
    "edition",  # grows when the row is given another source
    *("kind", "reach", "learned", "has_place"),
    *("family", "families"),  # the likeliest, and a bit for each
    "label",  # the factory instrument that it is named after
    "is_guess",  # whether it stands for whatever plays in its register
    "hints",
)
_NUMBERS = ("hold", "low", "high", "reverberance", "highest_hz", "seconds")  # the last: of the playing it was taught
PROFILE = np.dtype([(name, np.int64) for name in _WHOLE_NUMBERS] + [(name, np.float64) for name in _NUMBERS])
Profile: TypeAlias = Any  # a record of that type
Profiles: TypeAlias = Any  # an array of them

_USUAL_SECONDS = 10.0  # of a soundcheck
_STILL_WORDS = {"kick", "snare", "noise", "hiss", "crackle", "residual"}
_BACKING_WORDS = {"backing", "choir", "harmony", "harmonies"}


def make_profiles(count: int) -> Profiles:
    profiles = np.zeros(count, PROFILE).view(np.recarray)
    profiles["family"] = profiles["label"] = NONE
    return profiles


def note_name_in(profile: Profile, name: str) -> None:
    """Fill in what a name says."""
    words, named = set(plain_name(name).split("_")), instrument_named(name)
    profile["label"] = INSTRUMENTS.index(named.name) if named else NONE
    profile["hints"] = (
        KEEPS_STILL * bool(words & _STILL_WORDS)
        + IS_BACKING * bool(words & _BACKING_WORDS)
        + IS_REST * (name == "rest")
    )


def note_kind_in(profile: Profile, kind: str, families: tuple[str, ...]) -> None:
    profile["kind"], profile["family"] = KINDS.index(kind), FAMILIES.index(families[0]) if families else NONE
    profile["families"] = sum(1 << FAMILIES.index(family) for family in set(families))


def note_source_in(profile: Profile, source: Source) -> None:
    note_kind_in(profile, source.kind, source.families)
    for field in ("reach", "learned", "hold", "reverberance", "highest_hz"):
        profile[field] = getattr(source, field)
    profile["low"], profile["high"], profile["count"] = source.low_note, source.high_note, len(source.notes)
    profile["has_place"], profile["seconds"] = source.place is not None, _USUAL_SECONDS * source.learned
    profile["is_guess"] = bool(source.stand_ins) or (source.name in ("low", "high") and not source.learned)


def source_of(profile: Profile, name: str, templates: np.ndarray, notes: np.ndarray, place: np.ndarray) -> Source:
    families = [family for bit, family in enumerate(FAMILIES) if profile["families"] >> bit & 1]
    return Source(
        name=name,
        kind=KINDS[profile["kind"]],
        templates=np.array(templates, np.float32),
        notes=np.array(notes, np.float32),
        reach=int(profile["reach"]),
        hold=float(profile["hold"]),
        highest_hz=float(profile["highest_hz"]),
        learned=bool(profile["learned"]),
        low_note=float(profile["low"]),
        high_note=float(profile["high"]),
        families=tuple(sorted(families, key=lambda family: family != FAMILIES[profile["family"]])),
        reverberance=float(profile["reverberance"]),
        place=np.array(place, np.float32) if profile["has_place"] else None,
    )


@inlined
def is_line(profile: Profile) -> bool:
    """Whether it plays one note at a time."""
    return bool(profile.kind <= LEAD)
