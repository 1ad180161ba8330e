"""Mixing the stems again into the input's own channels."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.files.reading import AudioReader
from rtsep.jobs.batch import Report
from rtsep.jobs.file_run import FileRun
from rtsep.midi.automation import Automation
from rtsep.mixer.controls import Controls
from rtsep.mixer.mixer import Faders


def remixed(
    run: FileRun, reader: AudioReader, controls: Controls, automation: Automation | None, report: Report
) -> Iterator[Floats]:
    """Yield g·x + Σ (gᵢ - g)·sᵢ, for the input x, its stems sᵢ, their gains gᵢ, and the lowest of those, g.

    Where the stems add up to x, that is Σ gᵢ·sᵢ. Taking what it can from x itself makes an unchanged mix equal the
    input to the last bit, whatever the method.
    """
    faders = Faders(controls, reader.sample_rate, 1)
    unmixed: deque[Floats] = deque()
    reader.add_listener(unmixed.append)

    def mix(stems: Floats) -> Floats:
        """The sum over the stems in each channel, and g in one more."""
        gains = faders.process(np.ones((*stems.shape[:2], 1), np.float32))
        lowest = gains.min(axis=1, keepdims=True)
        return np.hstack([((gains - lowest) * stems).sum(axis=1), lowest[:, 0]])

    for block in run.mixed(mix, report, controls, automation):
        if len(block):
            yield block[:, -1:] * _take(unmixed, len(block)) + block[:, :-1]


def _take(blocks: deque[Floats], frames: int) -> Floats:
    taken = []
    while frames:
        block = blocks.popleft()
        if len(block) > frames:
            blocks.appendleft(block[frames:])
        taken.append(block[:frames])
        frames -= len(taken[-1])
    return np.concatenate(taken)
