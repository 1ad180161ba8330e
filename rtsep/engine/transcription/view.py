"""All that transcription sees of one step of the engine. Training keeps these on tape."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.simd import aligned_zeros

KINDS = ("line", "chords", "drums")
LINE, CHORDS, DRUMS = range(len(KINDS))
IDLE = -1  # the kind of a strip that is off

# The mixture's rows. By band: magnitudes in the long window and in the short one, and how steady each partial's phase
# is. By pitch: the note detector's chance of a note.
LONG, SHORT, STEADINESS, DETECTED = range(4)
# A strip's rows. By band: its share of the mixture. By pitch: its H, and the tracker's chance that it is there.
SHARE, ACTIVATION, POSTERIOR = range(3)


class View(NamedTuple):
    mixture: Floats  # (4, bands)
    strips: Floats  # (strips, 3, bands)
    kinds: Ints  # (strips,)
    players: Ints  # (strips,): any number that changes when the strip's source does


def make_view(strips: int) -> View:
    return View(
        mixture=aligned_zeros(4, BANDS),
        strips=aligned_zeros(strips, 3, BANDS),
        kinds=np.full(strips, IDLE, np.int64),
        players=np.full(strips, 0, np.int64),
    )
