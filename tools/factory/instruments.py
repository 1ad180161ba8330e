"""The factory instruments, and their templates."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from rtsep.arrays import Floats
from rtsep.dsp.framing import clip_columns
from rtsep.sources.source import Source
from rtsep.sources.templates import find_templates
from tools.factory.bank import NOTE_STEP, PROGRAMS, Bank
from tools.factory.singing import VOWELS, sing
from tools.rendering import RATE

HOLD = 0.5
REACH = 4  # bands: to half way to the next template
DRUM_TEMPLATES = 32
_OWN, _BORROWED, _SUNG = 4, 2, 6  # steady templates a note
_ONSET, _STEADY = slice(2, 6), slice(12, 50)  # hops into a note
_GLIDE = 7.0  # semitones a second


class Instrument(NamedTuple):
    kind: str
    programs: tuple[int, ...]
    usual: tuple[int, int]  # MIDI notes


_WINDS_AND_STRINGS = (40, 41, 42, 56, 57, 60, 65, 66, 68, 70, 71, 73)
INSTRUMENTS = {
    "bass": Instrument("melodic", (32, 33, 34, 35), (28, 48)),
    "vocals": Instrument("melodic", (52, 53), (52, 76)),
    "other": Instrument("chordal", (0, 4, 16, 25, 26, 27, 29, 30, 48), (45, 76)),
    "piano": Instrument("chordal", (0, 1), (40, 84)),
    "keys": Instrument("chordal", (0, 4, 5), (45, 80)),
    "guitar": Instrument("chordal", (24, 25, 26, 27, 29), (40, 76)),
    "organ": Instrument("chordal", (16, 18, 19), (45, 80)),
    "violin": Instrument("melodic", (40,), (60, 86)),
    "viola": Instrument("melodic", (41,), (50, 74)),
    "cello": Instrument("melodic", (42,), (38, 64)),
    "double_bass": Instrument("melodic", (32, 43), (28, 52)),
    "flute": Instrument("melodic", (73,), (65, 88)),
    "oboe": Instrument("melodic", (68,), (60, 84)),
    "clarinet": Instrument("melodic", (71,), (55, 79)),
    "bassoon": Instrument("melodic", (70,), (38, 62)),
    "saxophone": Instrument("melodic", (65, 66), (49, 73)),
    "trumpet": Instrument("melodic", (56,), (58, 79)),
    "trombone": Instrument("melodic", (57,), (43, 67)),
    "horn": Instrument("melodic", (60,), (48, 70)),
    "melody": Instrument("melodic", _WINDS_AND_STRINGS, (48, 84)),
}


def build_instruments(bank: Bank) -> Iterator[Source]:
    heard: dict[tuple[int, int], list[Floats]] = {}
    for (_, program), sounds in bank.notes.items():
        for note, audio in sounds.items():
            columns = clip_columns(audio[: round(0.6 * RATE)], RATE)
            heard.setdefault((program, note), []).append(np.stack([columns[_ONSET].mean(0), columns[_STEADY].mean(0)]))

    def typical(programs: Sequence[int], note: int, moment: int, count: int) -> list[Floats]:
        return _clustered([each[moment] for program in programs for each in heard.get((program, note), [])], count)

    for name, (kind, programs, usual) in INSTRUMENTS.items():
        families = tuple(dict.fromkeys(PROGRAMS[program][0] for program in programs))
        lowest, highest = min(PROGRAMS[each][1] for each in programs), max(PROGRAMS[each][2] for each in programs)
        templates, notes = [], []
        for note in range(
            max(lowest, usual[0] - 12) // NOTE_STEP * NOTE_STEP, min(highest, usual[1] + 12) + 1, NOTE_STEP
        ):
            found = typical(programs, note, 1, _OWN) + typical(programs, note, 0, 1)
            if name == "vocals":
                found = _sung(note)
            elif found and name != "melody" and set(programs) & set(_WINDS_AND_STRINGS):
                # No soundfont sounds like the player on stage, so a few unlike timbres help to fit it.
                found += typical(_WINDS_AND_STRINGS, note, 1, _BORROWED)
            templates += found
            notes += [note] * len(found)
        W = np.array(templates, np.float32)
        yield Source(name, kind, W, np.array(notes, np.float32), REACH, HOLD, RATE / 2, False, *usual, families)
    yield _drums(bank)


def _clustered(spectra: Sequence[Floats], count: int) -> list[Floats]:
    """The means of up to `count` groups of like spectra, each adding up to 1."""
    if not spectra:
        return []
    shapes = np.array([spectrum / spectrum.sum() for spectrum in spectra])
    points = np.sqrt(shapes).reshape(len(shapes), -1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # some fonts share their samples
        groups = KMeans(min(count, len(points)), n_init=3, random_state=0).fit_predict(points)
    return [shapes[groups == group].mean(axis=0) for group in np.unique(groups)]


def _sung(note: int) -> list[Floats]:
    """Steady vowels, and a voice that glides into the note from below and from above."""
    seconds = (np.arange(RATE // 4) - RATE // 4) / RATE + 0.04  # 0 at the middle of the last window
    size = 1 + 0.15 * np.clip((note - 52) / 15, 0, 1)  # higher voices have higher formants

    def vowels(glide: float) -> list[Floats]:
        sounds = (sing(note + glide * seconds, RATE, vowel, size) for vowel in VOWELS)
        return [clip_columns(sound.astype(np.float32), RATE)[-1] for sound in sounds]

    return _clustered(vowels(0), _SUNG) + _clustered(vowels(_GLIDE), 1) + _clustered(vowels(-_GLIDE), 1)


def _drums(bank: Bank) -> Source:
    hits = (clip_columns(audio[: round(0.28 * RATE)], RATE) for kit in bank.kits for audio in kit.values())
    columns = np.concatenate([hit / hit.sum(axis=(1, 2)).max() for hit in hits if hit.sum() > 1e-4])
    W, _ = find_templates(columns[columns.sum(axis=(1, 2)) > 0.05], DRUM_TEMPLATES)
    return Source("drums", "percussive", W, np.zeros(len(W), np.float32), 0, HOLD, RATE / 2, False)
