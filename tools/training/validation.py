"""Pieces by the players, singers and rooms that training never hears, in the folders that tools/quality reads.

Of a song, only the singer or the soloist is a true stem: the others are model-labelled.
"""

from pathlib import Path

import numpy as np
import soundfile

from tools.training.casting import named_parts
from tools.training.music import RATE
from tools.training.music.corpus import Corpus
from tools.training.music.pieces import BAND_STYLES, Studio

_STYLES = ("band",) * 6 + ("ensemble",) * 7 + ("accompanied",) * 3 + ("song",) * 16
_SECONDS, _SOUNDCHECK_SECONDS = 10, 9
_GAIN = 0.02  # leaves room for the loudest peak


def write_validation(held_out: Corpus, folder: Path) -> None:
    for number, style in enumerate(_STYLES):
        piece = Studio(held_out, np.random.default_rng([9, number])).piece(_SECONDS, _SOUNDCHECK_SECONDS, style)
        (solos := folder / f"{style}_{number}" / "solo").mkdir(parents=True, exist_ok=True)
        names, parts = named_parts(piece, as_a_band=style in BAND_STYLES)
        for place, (name, part) in enumerate(zip(names, parts, strict=True)):
            file = f"{name}_{place}.flac" if name in names[:place] else f"{name}.flac"
            soundfile.write(solos.parent / file, _GAIN * sum(stem.audio for stem in part), RATE, "PCM_24")
            soundfile.write(solos / file, _GAIN * sum(stem.soundcheck for stem in part), RATE, "PCM_24")
        soundfile.write(solos.parent / "noise.wav", _GAIN * piece.noise, RATE, "FLOAT")
