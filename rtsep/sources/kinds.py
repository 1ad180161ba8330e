"""What kind of source a soundcheck holds: as the user states it, as its name says, or as it sounds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtsep.errors import RtsepError, suggestion
from rtsep.notes.summary import Summary
from rtsep.sources.factory import instrument_named, instrument_names
from rtsep.sources.source import KINDS

# Chosen on the training pieces.
_DRUMS_ABOVE = 0.6  # the detector's chance of them
_CHORDAL_ABOVE = 0.5  # the share of the notes that it gives to chordal instruments
_FAMILY_ABOVE = 0.3  # likewise, for the families that a line is taken to belong to
_CHORD_ABOVE = 1.5  # the usual chances of a second and a third note, together


class Kind(NamedTuple):
    kind: str
    families: tuple[str, ...]


def stated_kinds(names: Sequence[str], kinds: Mapping[str, str]) -> dict[str, Kind | None]:
    """None for a source of which neither `kinds` nor its name says anything."""
    if not isinstance(kinds, Mapping):
        raise RtsepError('kinds gives names their kinds, as in {"anna": "vocals"}.')
    for name in kinds:
        if name not in names:
            raise RtsepError(f"A kind is given for {name!r}, which has no clip. The sources are {', '.join(names)}.")
    return {name: _stated(kinds[name]) if name in kinds else _of_instrument(name) for name in names}


def judged_kind(summary: Summary) -> Kind:
    if summary.drums > _DRUMS_ABOVE:
        return Kind("percussive", ())
    notes = sum(summary.families.values()) + 1e-9
    is_chord = np.median(summary.clarity[:, 1:3], axis=0).sum() > _CHORD_ABOVE
    if summary.families["chordal"] > notes * (_FAMILY_ABOVE if is_chord else _CHORDAL_ABOVE):
        return Kind("chordal", ("chordal",))
    ranked = sorted(summary.families, key=summary.families.__getitem__, reverse=True)
    return Kind("melodic", tuple(family for family in ranked if summary.families[family] > notes * _FAMILY_ABOVE))


def _stated(word: str) -> Kind:
    if word in KINDS:
        return Kind(word, ("chordal",) if word == "chordal" else ())
    if isinstance(word, str) and (kind := _of_instrument(word)):
        return kind
    hint = suggestion(str(word), [*KINDS, *instrument_names()])
    raise RtsepError(f"There is no kind {word!r}.{hint} Give {', '.join(KINDS)}, or one of `rtsep instruments`.")


def _of_instrument(name: str) -> Kind | None:
    instrument = instrument_named(name)
    return Kind(instrument.kind, instrument.families) if instrument else None
