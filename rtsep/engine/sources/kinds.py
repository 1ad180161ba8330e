"""What kind of source a soundcheck holds: as the user states it, as its name says, or as it sounds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.quantiles import quantile, weighted_mean
from rtsep.engine.pitch.detector import FAMILIES
from rtsep.engine.sources.factory import instrument_named, instrument_names
from rtsep.engine.sources.profile import BASS_FAMILY, CHORDAL, CHORDAL_FAMILY, MELODIC, NONE, PERCUSSIVE, Profile
from rtsep.engine.sources.source import KINDS
from rtsep.engine.sources.take import CLEAREST, DRUM_CHANCE, FIRST_FAMILY, SECOND_NOTE, THIRD_NOTE
from rtsep.errors import RtsepError, suggestion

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


@inner
def is_unpitched(features: Floats, chosen: Floats) -> bool:
    """`features` are a take's, and `chosen` has 1 for each column that counts."""
    has_drums = weighted_mean(features[DRUM_CHANCE], chosen) > _DRUMS_ABOVE
    return quantile(features[CLEAREST], chosen, 0.5) < (_UNCLEAR_BELOW if has_drums else _NOISE_BELOW)


@inner
def judge_kind(features: Floats, chosen: Floats, high_note: float, profile: Profile) -> None:
    """Fill in its kind and its families. `high_note` is the top of the take's usual range."""
    profile.kind, profile.family, profile.families = MELODIC, NONE, 0
    if is_unpitched(features, chosen):
        profile.kind = PERCUSSIVE
    elif high_note < _BASS_BELOW:  # whose overtones are so strong that they pass for chords
        profile.family, profile.families = BASS_FAMILY, 1 << BASS_FAMILY
    elif quantile(features[SECOND_NOTE], chosen, 0.5) + quantile(features[THIRD_NOTE], chosen, 0.5) > _CHORD_ABOVE:
        profile.kind, profile.family, profile.families = CHORDAL, CHORDAL_FAMILY, 1 << CHORDAL_FAMILY
    else:
        notes = most = 0.0
        for family in range(len(FAMILIES)):
            notes += (family != CHORDAL_FAMILY) * weighted_mean(features[FIRST_FAMILY + family], chosen)
        for family in range(len(FAMILIES)):
            own = weighted_mean(features[FIRST_FAMILY + family], chosen)
            if family != CHORDAL_FAMILY and own > _FAMILY_ABOVE * notes:
                profile.families |= 1 << family
                profile.family, most = family if own > most else profile.family, max(own, most)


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
