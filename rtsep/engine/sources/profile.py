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
KEEPS_STILL, IS_BACKING, IS_REST, IS_MIDDLE = 1, 2, 4, 8

_WHOLE_NUMBERS = (
    *("pool", "first", "count"),  # where its templates are
    "revision",  # grows when the row is given another source
    *("kind", "max_shift", "learned", "has_covariance"),
    *("family", "families"),  # the likeliest, and a bit for each
    "label",  # the factory instrument that it is named after
    "is_guess",  # whether it stands for whatever plays in its register
    "hints",
    "taught_from",  # the row whose stem it was learned from, if no player taught it
)
_NUMBERS = ("anchor_weight", "low", "high", "reverberance", "highest_hz", "seconds")  # the last: of its soundcheck
PROFILE = np.dtype([(name, np.int64) for name in _WHOLE_NUMBERS] + [(name, np.float64) for name in _NUMBERS])
Profile: TypeAlias = Any  # a record of that type
Profiles: TypeAlias = Any  # an array of them

_BASS, _VOCALS, _MELODY = map(INSTRUMENTS.index, ("bass", "vocals", "melody"))
_USUAL_SECONDS = 10.0  # of a soundcheck
_STILL_WORDS = {"kick", "snare", "noise", "hiss", "crackle", "residual"}
_BACKING_WORDS = {"backing", "choir", "harmony", "harmonies"}


def make_profiles(count: int) -> Profiles:
    profiles = np.zeros(count, PROFILE).view(np.recarray)
    profiles["family"] = profiles["label"] = profiles["taught_from"] = NONE
    return profiles


def note_name_in(profile: Profile, name: str) -> None:
    """Fill in what a name says."""
    words, named = set(plain_name(name).split("_")), instrument_named(name)
    profile["label"] = INSTRUMENTS.index(named.name) if named else NONE
    profile["hints"] = (
        KEEPS_STILL * bool(words & _STILL_WORDS)
        + IS_BACKING * bool(words & _BACKING_WORDS)
        + IS_REST * (name == "rest")
        + IS_MIDDLE * ("middle" in words)
    )


def note_kind_in(profile: Profile, kind: str, families: tuple[str, ...]) -> None:
    profile["kind"], profile["family"] = KINDS.index(kind), FAMILIES.index(families[0]) if families else NONE
    profile["families"] = sum(1 << FAMILIES.index(family) for family in set(families))


def note_source_in(profile: Profile, source: Source) -> None:
    note_kind_in(profile, source.kind, source.families)
    for field in ("max_shift", "learned", "anchor_weight", "reverberance", "highest_hz"):
        profile[field] = getattr(source, field)
    profile["low"], profile["high"], profile["count"] = source.low_note, source.high_note, len(source.notes)
    profile["has_covariance"] = source.spatial_covariance is not None
    profile["seconds"] = _USUAL_SECONDS * source.learned
    profile["is_guess"] = bool(source.stand_ins) or (source.name in ("low", "high") and not source.learned)


def source_of(profile: Profile, name: str, templates: np.ndarray, notes: np.ndarray, covariance: np.ndarray) -> Source:
    families = [family for bit, family in enumerate(FAMILIES) if profile["families"] >> bit & 1]
    return Source(
        name=name,
        kind=KINDS[profile["kind"]],
        templates=np.array(templates, np.float32),
        notes=np.array(notes, np.float32),
        max_shift=int(profile["max_shift"]),
        anchor_weight=float(profile["anchor_weight"]),
        highest_hz=float(profile["highest_hz"]),
        learned=bool(profile["learned"]),
        low_note=float(profile["low"]),
        high_note=float(profile["high"]),
        families=tuple(sorted(families, key=lambda family: family != FAMILIES[profile["family"]])),
        reverberance=float(profile["reverberance"]),
        spatial_covariance=np.array(covariance, np.float32) if profile["has_covariance"] else None,
    )


@inlined
def is_middle(profile: Profile) -> bool:
    return bool(profile.is_guess != 0 and profile.hints & IS_MIDDLE != 0)


@inlined
def is_line(profile: Profile) -> bool:
    """Whether it plays one note at a time."""
    return bool(profile.kind <= LEAD)


@inlined
def is_named_rightly(profiles: Profiles, profile: Profile) -> bool:
    """A strip called "bass" may have been taught a flute."""
    named, middle = profiles[profile.label], (profile.low + profile.high) / 2
    return bool(profile.label != NONE and (not profile.learned or named.low - 6 <= middle <= named.high + 6))


@inlined
def lender_of(profiles: Profiles, profile: Profile) -> int:
    """The factory instrument that is most like a learned line, and lends it templates. Other sources have NONE."""
    if not (profile.learned and is_line(profile)):
        return NONE
    if is_named_rightly(profiles, profile) and is_line(profiles[profile.label]):
        return int(profile.label)
    return _BASS if profile.family == BASS_FAMILY else _VOCALS if profile.family == VOCAL_FAMILY else _MELODY
