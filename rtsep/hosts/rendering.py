"""The loop that takes a whole file through a processor."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.mixer.mixer import Output
from rtsep.io.midi.automation import Automation


def render(
    process: Callable[[Floats], Output], blocks: Iterable[Floats], latency: int, automation: Automation | None = None
) -> Iterator[Output]:
    """The outputs, in line with the blocks and of their length.

    `latency` frames of silence follow the last block, so that a file gives the samples that a device would.
    """
    early = latency
    for block in _with_tail(blocks, latency):
        for piece in automation.pieces(block) if automation else [block]:
            mix, stems = process(np.ascontiguousarray(piece))
            yield Output(mix[early:], stems[early:])
            early = max(early - len(piece), 0)


def _with_tail(blocks: Iterable[Floats], frames: int) -> Iterator[Floats]:
    block = None
    for block in blocks:
        yield block
    if block is not None and frames:
        yield np.zeros((frames, *block.shape[1:]), np.float32)
