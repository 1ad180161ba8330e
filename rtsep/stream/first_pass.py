"""What a file allows and a stream does not: hearing the whole piece before separating it."""

from collections.abc import Iterable, Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.placement import fix
from rtsep.notes.texture import settle
from rtsep.stream.engine import Engine

_EXCERPT_SECONDS, _EXCERPTS = 5, 12  # of a longer piece, spread evenly over it
_PAUSE_SECONDS = 0.3  # longer than any window


def excerpts(blocks: Iterable[Floats], seconds: float | None, sample_rate: int) -> Iterator[Floats]:
    """All of a short piece, and about a minute of a long one."""
    excerpt, position = _EXCERPT_SECONDS * sample_rate, 0
    every = max((seconds or 0) / _EXCERPTS * sample_rate, excerpt)
    for block in blocks:
        if position % every < excerpt:
            yield block
        position += len(block)


def first_pass(engine: Engine, blocks: Iterable[Floats], seconds: float | None, mixer: Mixer | None = None) -> None:
    """Adapt W to a piece, settle what kind of music it is, and fix the seats. Both are then ready for its start."""
    engine.stream.texture.memory[0] = np.inf
    if mixer:
        mixer.state.placement.decay[0] = 1
    for block in excerpts(blocks, seconds, engine.sample_rate):
        signals = engine.separate(np.ascontiguousarray(block))
        if mixer:
            mixer.process(signals)
    settle(engine.stream.texture)
    engine.separate(
        np.zeros((engine.latency + round(_PAUSE_SECONDS * engine.sample_rate), engine.channels), np.float32)
    )
    if mixer:
        heard = mixer.state
        mixer.reset()
        fix(mixer.state.placement, heard.placement, engine.scene if engine.signals > 1 else 0, heard.pans)
