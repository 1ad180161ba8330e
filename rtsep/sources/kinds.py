"""What kind of source a soundcheck holds: as the user states it, as its name says, or as it sounds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtsep.errors import RtsepError, suggestion
from rtsep.notes.summary import Summary
from rtsep.sources.factory import instrument_named, instrument_names
from rtsep.sources.source import KINDS

# Chosen on the validation pieces and the benchmark.
# Only a pitched source taken for drums separates much worse, so that needs both signs.
_DRUMS_ABOVE, _NOISE_BELOW = 0.5, 0.6  # the detector's chance of drums; the usual chance of the clearest note
_UNCLEAR_BELOW = 0.92  # that chance again, where there seem to be drums
_CHORD_ABOVE = 1.45  # the usual chances of a second and a third note, together
_FAMILY_ABOVE = 0.3  # the share of the notes that the detector gives to a family
_BASS_BELOW = 50  # the MIDI note that most of a bass's are under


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


def is_unpitched(summary: Summary) -> bool:
    return bool(np.median(summary.clarity[:, 0]) < (_UNCLEAR_BELOW if summary.drums > _DRUMS_ABOVE else _NOISE_BELOW))


def judged_kind(summary: Summary, high_note: float) -> Kind:
    """`high_note` is the top of the clip's usual range."""
    if is_unpitched(summary):
        return Kind("percussive", ())
    if high_note < _BASS_BELOW:  # whose overtones are so strong that they pass for chords
        return Kind("melodic", ("bass",))
    if np.median(summary.clarity[:, 1:3], axis=0).sum() > _CHORD_ABOVE:
        return Kind("chordal", ("chordal",))
    counts = {family: count for family, count in summary.families.items() if family != "chordal"}
    likely = [family for family in counts if counts[family] > _FAMILY_ABOVE * sum(counts.values())]
    return Kind("melodic", tuple(sorted(likely, key=counts.__getitem__, reverse=True)))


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
