"""Who else is playing, when the user has named only the instrument that they care about."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import NOTES
from rtsep.engine.pitch.detector import ANY, FAMILIES
from rtsep.engine.pitch.summary import Summary, distinct_notes, summary_of
from rtsep.engine.sources.counting import count_players, has_chords, has_drums
from rtsep.engine.sources.factory import instrument, plain_name
from rtsep.engine.sources.ranges import within
from rtsep.engine.sources.roles import ROLES, blind_sources
from rtsep.engine.sources.selection import BAND, select_sources
from rtsep.engine.sources.source import Source

_FAMILY_FLOOR = 0.02  # of a family's share of a note, since the detector often mistakes one for another
_RANGE_WEIGHT = 0.5  # of the logarithm of how far it is `within` its range, beside that of the family's share
# Notes of an instrument's family in its range, on average. The detector hears a few sung or chordal notes in anything.
_ABSENT_BELOW, _ABSENT_BELOW_BY_FAMILY = 0.025, {"vocal": 0.12, "chordal": 1.2}
_PRESENT_ABOVE = 0.3  # the same, for a singer or a bass that nobody has named
NO_DRUMS_BELOW = 0.2  # the detector's chance of them


def infer_lineup(names: Sequence[str], logits: Floats) -> tuple[Source, ...]:
    """`names` are factory instruments, and `logits` the detector's. Each name becomes a source."""
    summary, named = summary_of(logits), list(map(_named, names))
    if has_drums(summary) or has_chords(summary) or not all(map(_is_a_line, named)):
        return select_sources(_band_with(named, summary, _notes_by_family(logits)), None)
    return _lines_with(named, logits, max(count_players(summary), len(named)))


def unheard(names: Sequence[str], logits: Floats) -> list[str]:
    """The names that nothing in the music seems to fit."""
    summary, notes = summary_of(logits), _notes_by_family(logits)
    return [name for name in names if _is_absent(_named(name), summary, notes)]


def _named(name: str) -> Source:
    return select_sources((name, "rest"), None)[0]


def _is_a_line(source: Source) -> bool:
    return source.kind == "melodic" and source.name.lower() not in (*BAND, *ROLES)


def _notes_by_family(logits: Floats) -> Doubles:
    """(families, pitches): how often a note of each family sounds at each pitch."""
    any_note = logits[:, ANY]
    peaks = (any_note > 0) & (any_note > np.roll(any_note, 1, axis=1)) & (any_note >= np.roll(any_note, -1, axis=1))
    return (peaks[:, None] / (1 + np.exp(-logits[:, :ANY]))).mean(axis=0, dtype=float)


def _presence(source: Source, notes: Doubles) -> float:
    return float(
        notes[np.isin(FAMILIES, source.families)].sum(axis=0) @ within(source.low_note, source.high_note, NOTES)
    )


def _is_absent(source: Source, summary: Summary, notes: Doubles) -> bool:
    if source.percussive:
        return summary.drums < NO_DRUMS_BELOW
    if source.kind == "chordal" and has_chords(summary):
        return False
    return _presence(source, notes) < _ABSENT_BELOW_BY_FAMILY.get(source.families[0], _ABSENT_BELOW)


def _band_with(named: Sequence[Source], summary: Summary, notes: Doubles) -> tuple[str, ...]:
    """A named player of chords takes the place of `other`. Beside a named instrument, only those heard are added."""
    spelled = {source.name.lower(): source.name for source in named}
    heard = {
        "bass": has_drums(summary) or _presence(instrument("bass"), notes) > _PRESENT_ABOVE,
        "drums": has_drums(summary),
        "vocals": _presence(instrument("vocals"), notes) > _PRESENT_ABOVE,
        "other": not any(source.kind == "chordal" for source in named),
    }
    usual = [name for name in BAND if heard[name] or name in spelled or spelled.keys() <= set(BAND)]
    if "double_bass" in map(plain_name, spelled) and "bass" not in spelled:
        usual = [name for name in usual if name != "bass"]
    is_named_whole = spelled.keys() >= set(BAND)
    lineup = (*(spelled.pop(name, name) for name in usual), *spelled.values())
    has_its_tune = "vocals" in usual or any(map(_is_a_line, named))
    needs_a_tune = not has_its_tune and _presence(instrument("melody"), notes) > 2 * _PRESENT_ABOVE
    needs_a_rest = len(lineup) == len(named) and not is_named_whole
    return (*lineup, "high") if needs_a_tune or needs_a_rest else lineup


def _lines_with(named: Sequence[Source], logits: Floats, count: int) -> tuple[Source, ...]:
    """A blind split into single lines, in which each name goes to the voice that sounds most like it."""
    voices = [source.stand_ins[0] for source in blind_sources(count)]
    fits = np.array([_fit_to_voices(source, logits, count) for source in named])
    places = max(itertools.permutations(range(count), len(named)), key=lambda at: fits[range(len(named)), at].sum())
    names = {place: source.name for place, source in zip(places, named, strict=True)}
    renamed = [replace(voice, name=names.get(place, f"line_{place + 1}")) for place, voice in enumerate(voices)]
    return tuple(replace(voice, stand_ins=(voice,) * 3) for voice in renamed)


def _fit_to_voices(source: Source, logits: Floats, count: int) -> Doubles:
    """For each voice from the lowest: the mean log likelihood that its notes are this instrument's."""
    peaks = np.where(distinct_notes(logits), logits[:, ANY], -np.inf)
    clearest = np.argsort(-peaks, axis=1)[:, :count]
    # The steps at which most voices can be heard are the ones whose order of pitch can be trusted.
    weakest = np.take_along_axis(peaks, clearest[:, -1:], axis=1)[:, 0]
    steps = np.argsort(-weakest)[: max(len(weakest) // 2, 1), None]
    pitches = np.sort(clearest[steps[:, 0]], axis=1)
    chances = 1 / (1 + np.exp(-logits[steps, :ANY, pitches]))
    share = chances[..., np.isin(FAMILIES, source.families)].sum(axis=2) / chances.sum(axis=2)
    in_range = np.log(within(source.low_note, source.high_note, NOTES))[pitches]
    return np.log(share.mean(axis=0) + _FAMILY_FLOOR) + _RANGE_WEIGHT * in_range.mean(axis=0)
