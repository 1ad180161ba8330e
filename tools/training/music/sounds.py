"""A named sound, and a player made of single notes."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from tools.training.music import RATE


class Player(NamedTuple):
    name: str
    instrument: str
    notes: Floats  # MIDI, as measured
    sounds: list[Floats]  # each at an RMS near 1


class Sound(NamedTuple):
    name: str
    audio: Floats


def at_unit_level(note: Floats) -> Floats:
    return note / np.float32(note[: RATE // 2].std() + 1e-9)
