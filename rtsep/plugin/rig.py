"""All that one instance of a plugin holds, at one sample rate."""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.config.preset import Preset
from rtsep.jit.simd import aligned_zeros
from rtsep.jit.state import State
from rtsep.mixer.controls import Controls
from rtsep.plugin.parameters import list_parameters
from rtsep.processor.chain import Chain
from rtsep.processor.kernel import ProcessorState
from rtsep.sources.model import Model
from rtsep.stream.engine import Engine

CHUNK = 256  # the most frames in one call of the kernel
SETTLING_SECONDS = 0.25  # longer than the analysis window


@dataclass(frozen=True)
class Rig(State):
    # The C reads these first fields, as `Table` in c/engine.c.
    latency: int
    settling: int  # frames, after which the processor holds none of its older audio
    values: Doubles  # of the parameters
    input: Floats  # (2, chunk)
    output: Floats  # (1 + sources, 2, chunk): the mix, then each stem

    processor: ProcessorState
    block: Floats  # the processor's arguments, for a chunk
    signals: Floats
    mix: Floats
    stems: Floats


def make_rig(sample_rate: int, preset: Preset, model: Model | None) -> Rig:
    """One engine with two channels serves both kinds of input: a mono one is in both."""
    engine = Engine(sample_rate, preset.settings, model, channels=2, sides=True)
    chain = Chain(engine, Controls(preset.mixer.routed("stereo", (1, 2), engine.names), engine.names, inputs=2))
    sources = len(engine.names)
    return Rig(
        latency=engine.latency,
        settling=engine.latency + round(SETTLING_SECONDS * sample_rate),
        values=np.zeros(len(list_parameters(chain.controls))),
        input=aligned_zeros(2, CHUNK),
        output=aligned_zeros(1 + sources, 2, CHUNK),
        processor=chain.state,
        block=aligned_zeros(CHUNK, 2),
        signals=chain.make_signals(CHUNK),
        mix=aligned_zeros(CHUNK, 2),
        stems=aligned_zeros(CHUNK, sources, 2),
    )
