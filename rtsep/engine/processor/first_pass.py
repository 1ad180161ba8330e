"""What a file allows and a stream does not: hearing the whole piece before separating it."""

from collections.abc import Iterable, Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.mixer.placement import fix
from rtsep.engine.pitch.texture import settle
from rtsep.engine.processor.chain import Chain
from rtsep.engine.samples import as_samples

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


def first_pass(chain: Chain, blocks: Iterable[Floats], seconds: float | None) -> None:
    """Adapt W to a piece, settle what kind of music it is, and fix the seats. The chain is then ready for its start."""
    engine, heard = chain.engine, chain.mixer.state
    engine.stream.texture.memory[0], heard.placement.decay[0] = np.inf, 1
    for block in excerpts(blocks, seconds, engine.sample_rate):
        chain.process(as_samples(block))
    settle(engine.stream.texture)
    pause = engine.latency + round(_PAUSE_SECONDS * engine.sample_rate)
    engine.separate(np.zeros((pause, engine.channels), np.float32))
    chain.reset_mixer()
    fix(
        chain.mixer.state.placement,
        heard.placement,
        engine.scene if engine.signals > engine.channels else 0,
        heard.sends.pans,
    )
