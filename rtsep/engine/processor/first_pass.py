"""What a file allows and a stream does not: hearing a piece before separating it."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.mixer.placement import fix
from rtsep.engine.pitch.texture import settle
from rtsep.engine.processor.chain import Chain
from rtsep.engine.stream.self_teaching import teach_at_once

_LONGEST_PIECE_SECONDS = 480  # anything longer may be a whole concert, or a DJ's set


def first_pass(chains: Sequence[Chain], excerpts: Sequence[Floats], seconds: float) -> None:
    """Let the sources teach themselves a piece of this length, settle what kind of music it is, and fix the seats.

    The chains are then ready for its start.
    """
    for chain in chains:
        stream = chain.engine.stream
        stream.texture.memory[0], chain.mixer.state.placement.decay[0] = np.inf, 1
        stream.self_teaching.now.only_listens = True
        for block in excerpts:
            chain.process(block)
        teach_at_once(stream.self_teaching, stream.strips, stream.library)
    means = chains[0].engine.stream.texture.means  # all must put out the same sources
    for chain in chains:
        engine, strips, mixer = chain.engine, chain.engine.stream.strips, chain.mixer.state
        chain.reset()
        stream = engine.stream
        stream.texture.means[:], stream.strips.self_taught[:] = means, strips.self_taught
        settle(stream.texture)
        stream.self_teaching.now.enabled &= seconds > _LONGEST_PIECE_SECONDS
        engine.fill_strips()
        scene = engine.scene if engine.signals > engine.channels else 0
        fix(chain.mixer.state.placement, mixer.placement, scene, mixer.sends.pans)
