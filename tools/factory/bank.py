"""Single notes and drum hits, played from the soundfonts."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from tools.rendering import FLUID, RATE, SOUNDFONTS, Part, render

FONTS = (FLUID, *(SOUNDFONTS / f"{name}.sf2" for name in ("MuseScore_General_Full", "TimGM6mb", "sf_GMbank")))
DRUM_FONTS = (SOUNDFONTS / "Black_Pearl_4_LV2.sf2", SOUNDFONTS / "Red_Zeppelin_4_LV2.sf2")
NOTE_STEP = 3  # semitones; pitch shifts fill the gaps
KICKS_AND_SNARES, TOMS, CYMBALS = (35, 36, 37, 38, 40), (41, 45, 48), (42, 44, 46, 49, 51)

# General MIDI programs, from 0: their family, and the notes they are played over.
PROGRAMS = {
    **dict.fromkeys((0, 1, 4, 5, 16, 18, 19), ("chordal", 30, 96)),
    **dict.fromkeys((24, 25, 26, 27, 29, 30, 48), ("chordal", 39, 87)),
    **dict.fromkeys((32, 33, 34, 35), ("bass", 27, 60)),
    **dict.fromkeys((52, 53), ("vocal", 45, 81)),
    40: ("bowed", 54, 96),
    41: ("bowed", 48, 87),
    42: ("bowed", 36, 78),
    43: ("bowed", 27, 60),
    56: ("brass", 54, 84),
    57: ("brass", 39, 72),
    60: ("brass", 39, 78),
    65: ("saxophone", 48, 84),
    66: ("saxophone", 42, 78),
    68: ("reed", 57, 90),
    70: ("reed", 33, 72),
    71: ("clarinet", 48, 90),
    73: ("flute", 60, 96),
}

_SLOT_SECONDS, _HELD_SECONDS = 1.5, 1.1


class Bank(NamedTuple):
    notes: dict[tuple[int, int], dict[int, Floats]]  # by font and program, then by note; each at an RMS near 1
    kits: list[dict[int, Floats]]  # by key


def render_bank() -> Bank:
    notes = {}
    for font in range(len(FONTS)):
        for program, (_, low, high) in PROGRAMS.items():
            played = _play(Part(program, "line"), font, range(low, high + 1, NOTE_STEP))
            heard = {note: audio for note, audio in played.items() if audio[RATE // 5 :].std() > 1e-3}
            notes[font, program] = {note: audio / audio[: RATE // 2].std() for note, audio in heard.items()}
    # General MIDI keeps its kits on the drum channel; the two drum fonts hold theirs as a first program.
    kits = [(Part(kit, "drums"), font) for font in range(len(FONTS)) for kit in ((0, 8, 16, 32) if font < 2 else (0,))]
    kits += [(Part(0, "line"), len(FONTS) + font) for font in range(len(DRUM_FONTS))]
    return Bank(notes, [_play(part, font, (*KICKS_AND_SNARES, *TOMS, *CYMBALS)) for part, font in kits])


def _play(part: Part, font: int, keys: range | tuple[int, ...]) -> dict[int, Floats]:
    score = [(index * _SLOT_SECONDS, _HELD_SECONDS, key, 95) for index, key in enumerate(keys)]
    audio = render(score, part, 60, len(keys) * _SLOT_SECONDS, (*FONTS, *DRUM_FONTS)[font])
    slots = audio.astype(np.float32).reshape(len(keys), -1)[:, : round(_HELD_SECONDS * RATE)]
    return dict(zip(keys, slots, strict=True))
