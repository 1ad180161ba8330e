"""All that one instance of a plugin holds, at one sample rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.config.preset import Preset
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.kernel import ProcessorState
from rtsep.engine.sources.library import FIXED
from rtsep.engine.stream.engine import Engine
from rtsep.engine.teaching.records import RECORD_SIZE
from rtsep.hosts.plugin.slots import FIRST_STRIP, STRIP_SIZE
from rtsep.io.model_file import Model

CHUNK = 256  # the most frames in one call of the kernel
MOST_NOTES = 256  # from one call
SETTLING_SECONDS = 0.25  # longer than the analysis window


@dataclass(frozen=True)
class Rig(State):
    # The C reads these first fields, as `Table` in c/rig.h.
    latency: int
    settling: int  # frames, after which the processor holds none of its older audio
    values: Doubles  # as `slots` lays them out
    input: Floats  # (2, chunk)
    output: Floats  # (1 + sources, 2, chunk): the mix, then each stem
    notes: Ints  # (most notes, 4): the frame, the channel, the pitch and the velocity of each in the last chunk
    note_count: Ints  # (1,)
    lesson_changes: Ints  # (1,): grows when the lessons must be exported again
    is_paused: Ints  # (1,): the teacher, while another thread saves or restores the lessons
    is_damaged: Ints  # (sources,): whether the session had a lesson for it that could not be read
    records: Floats  # (sources, record size) of the lessons. They outlive a rig, so the C puts its own here.

    processor: ProcessorState
    block: Floats  # the processor's arguments, for a chunk
    signals: Floats
    mix: Floats
    stems: Floats
    last_values: Doubles  # those of the chunk before
    notes_read: Ints  # (1,): of the transcriber's ring
    is_taught: Ints  # (sources,)


def make_rig(sample_rate: int, preset: Preset, model: Model | None) -> Rig:
    """One engine with two channels serves both kinds of input: a mono one is in both."""
    engine = Engine(sample_rate, preset.settings, model, channels=2, sides=1)
    chain = Chain(engine, Controls(preset.mixer.in_layout("stereo"), engine.names, inputs=2))
    sources = len(engine.names)
    return Rig(
        latency=engine.latency,
        settling=engine.latency + round(SETTLING_SECONDS * sample_rate),
        values=np.zeros(FIRST_STRIP + sources * STRIP_SIZE),
        input=aligned_zeros(2, CHUNK),
        output=aligned_zeros(1 + sources, 2, CHUNK),
        notes=np.zeros((MOST_NOTES, 4), np.int64),
        note_count=np.zeros(1, np.int64),
        lesson_changes=engine.library.revision,
        is_paused=chain.state.teacher.paused,
        is_damaged=np.zeros(sources, np.int64),
        records=np.zeros((0, RECORD_SIZE), np.float32),
        processor=chain.state,
        block=aligned_zeros(CHUNK, 2),
        signals=chain.make_signals(CHUNK),
        mix=aligned_zeros(CHUNK, 2),
        stems=aligned_zeros(CHUNK, sources, 2),
        last_values=np.full(FIRST_STRIP + sources * STRIP_SIZE, np.nan),
        notes_read=np.zeros(1, np.int64),
        is_taught=np.zeros(sources, np.int64),
    )


def constants_of(rig: Rig) -> tuple[Any, ...]:
    """The large parts that no kernel writes, so that instances can share them."""
    stream, transcriber = rig.processor.stream, rig.processor.transcriber
    return stream.library.templates[FIXED], stream.refiner.weights, transcriber.posteriors.networks


def roomy_parts_of(rig: Rig) -> tuple[Any, ...]:
    """Those with room for other instruments and for takes. It fills a few pages in a call, and only when needed."""
    stream = rig.processor.stream
    return stream.factorizer, stream.library, stream.self_teaching.takes, rig.processor.teacher.takes
