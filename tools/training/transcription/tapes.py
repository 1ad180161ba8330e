"""What transcription sees of a piece, kept so that the engine need run only once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.config.settings import Settings
from rtsep.engine.processor.noting import look
from rtsep.engine.sources.library import select
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.engine import Engine
from rtsep.engine.transcription.view import View, make_view
from rtsep.io.model_file import Model


class Tape(NamedTuple):
    step_seconds: float
    times: Doubles  # at which each step's frame ends
    mixture: NDArray[np.float16]  # a view's, at each step
    strips: NDArray[np.float16]
    kinds: Ints
    scores: Sequence[Doubles | None]  # for each strip, rows of start, length and pitch; None if they are not all known

    def play(self, view: View) -> Iterator[float]:
        """Put each step in the view, and yield its time."""
        for now, *step in zip(self.times, self.mixture, self.strips, self.kinds, strict=True):
            view.mixture[:], view.strips[:], view.kinds[:] = step
            yield now


def record(audio: Floats, rate: int, sources: Sequence[Source], scores: Sequence[Doubles | None], latency: str) -> Tape:
    engine = Engine(rate, Settings(latency=latency, phase="mixture"), Model(tuple(sources)))
    if len(sources) == 1:  # which has been given a `rest`
        select(engine.library, 1, NONE, False)
        engine.fill_strips()
    timing, view, steps = engine.stream.timing, make_view(len(sources)), []
    step, samples = timing.step * timing.substeps, (audio / audio.std()).astype(np.float32)[:, None]
    ends = np.arange(step, len(samples) - timing.masks_due, step)
    for block in np.split(samples, ends + timing.masks_due)[:-1]:
        engine.separate(block)
        look(engine.stream, view)
        steps.append((view.mixture.astype(np.float16), view.strips.astype(np.float16), view.kinds.copy()))
    mixture, strips, kinds = map(np.array, zip(*steps, strict=True))
    return Tape(step / rate, ends / rate, mixture, strips, kinds, scores)
