"""Whether the music has drums: quick to tell at the start, and slow to change its mind later."""

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.dsp.bands import NOTES, STEP_SECONDS
from rtsep.jit.compiler import kernel
from rtsep.notes.detector import DRUMS

HAS_DRUMS, _MEAN, _STEPS = range(3)  # the watch's state

_ENTER, _LEAVE = 0.5, 0.2
_MEMORY_STEPS = 40 / STEP_SECONDS
DRUM_PITCHES = _FIRST, _END = tuple(np.searchsorted(NOTES, [36, 84]).tolist())  # where the detector is asked


def make_drum_watch() -> Doubles:
    return np.zeros(3)


@kernel
def watch_for_drums(watch: Doubles, heard: Floats) -> None:
    """Take one step of the note detector."""
    odds = np.float32(0)
    for pitch in range(_FIRST, _END):
        odds += heard[DRUMS, pitch]
    chance = 1 / (1 + np.exp(-odds / (_END - _FIRST)))
    watch[_STEPS] = min(watch[_STEPS] + 1, _MEMORY_STEPS)
    watch[_MEAN] += (chance - watch[_MEAN]) / (watch[_STEPS] + 1)
    watch[HAS_DRUMS] = watch[_MEAN] > (_LEAVE if watch[HAS_DRUMS] else _ENTER)
