"""Single notes and drum hits, played from the soundfonts whose licences allow it."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtsep.arrays import Floats
from tools.rendering import SOUNDFONTS, Part, render
from tools.training.music import RATE
from tools.training.music.sounds import Player, Sound, at_unit_level

_FONTS = {"FluidR3_GM": (0, 8, 16, 24, 32), "MuseScore_General_Full": (0, 8, 16, 25), "sf_GMbank": (0,)}  # their kits
_NOTE_STEP = 3  # semitones
_SLOT_SECONDS, _HELD_SECONDS = 2.4, 2.0

# General MIDI programs, from 0: their instrument, and the notes they are played over.
_PROGRAMS = {
    **dict.fromkeys((0, 1), ("piano", 27, 99)),
    **dict.fromkeys((4, 5, 7), ("keys", 33, 93)),
    **dict.fromkeys((16, 18, 19, 21), ("organ", 36, 93)),
    **dict.fromkeys((24, 25), ("guitar", 39, 87)),
    **dict.fromkeys((26, 27), ("electric_guitar", 39, 87)),
    **dict.fromkeys((29, 30), ("driven_guitar", 39, 87)),
    **dict.fromkeys((48, 50, 61, 89, 90), ("strings", 36, 90)),
    **dict.fromkeys((32, 33, 34, 35, 38, 39), ("bass", 24, 60)),
    **dict.fromkeys((40, 110), ("violin", 54, 96)),
    41: ("viola", 48, 87),
    42: ("cello", 36, 78),
    43: ("double_bass", 27, 60),
    56: ("trumpet", 54, 84),
    57: ("trombone", 39, 72),
    60: ("horn", 39, 78),
    64: ("saxophone", 54, 87),
    65: ("saxophone", 48, 84),
    66: ("saxophone", 42, 78),
    68: ("oboe", 57, 90),
    69: ("oboe", 51, 81),
    70: ("bassoon", 33, 72),
    71: ("clarinet", 48, 90),
    73: ("flute", 60, 96),
}
_KEYS = {36: "kick", 38: "snare", 40: "snare", 42: "hat", 46: "open_hat", 51: "ride", 49: "crash", 45: "tom"}
_KEYS |= {39: "hand", 54: "hand", 70: "hand"}


def soundfont_players() -> Iterator[Player]:
    for font in _FONTS:
        for program, (instrument, low, high) in _PROGRAMS.items():
            notes = range(low, high + 1, _NOTE_STEP)
            played = zip(notes, _play(Part(program, "line"), font, notes), strict=True)
            heard = {note: at_unit_level(audio) for note, audio in played if audio[RATE // 5 :].std() > 1e-3}
            if heard:
                yield Player(f"{font}/{program}/", instrument, np.array([*heard], np.float32), [*heard.values()])


def soundfont_kits() -> Iterator[tuple[str, Sound]]:
    """Each hit, after the piece of the kit that it is."""
    for font, kits in _FONTS.items():
        for kit in kits:
            for piece, audio in zip(_KEYS.values(), _play(Part(kit, "drums"), font, [*_KEYS]), strict=True):
                if abs(audio).max() > 1e-3:
                    yield piece, Sound(f"{font}/kit{kit}/", audio / abs(audio).max())


def _play(part: Part, font: str, keys: Sequence[int]) -> Floats:
    score = [(index * _SLOT_SECONDS, _HELD_SECONDS, key, 90) for index, key in enumerate(keys)]
    audio = render(score, part, 60, len(keys) * _SLOT_SECONDS, SOUNDFONTS / f"{font}.sf2", RATE)
    return audio.astype(np.float32).reshape(len(keys), -1)[:, : round(_HELD_SECONDS * RATE)].copy()
