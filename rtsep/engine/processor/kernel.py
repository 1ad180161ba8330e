"""The audio path: samples in, and the mix, the stems and the meters out.

input -> fold -> stream.hop.push -> mixer.mixing.mix -> mix, stems
     \\-> delay ---------------------^

The teacher and the transcriber act at fixed moments of the stream, so nothing depends on how it is cut into blocks.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.shared_kernels import by_symbol, call_at
from rtsep.engine.jit.state_table import State
from rtsep.engine.mixer import controls
from rtsep.engine.mixer.mixing import MixerState, clear_mixer, mix
from rtsep.engine.mixer.sends import Sends, amplitude
from rtsep.engine.processor.noting import link_notes
from rtsep.engine.processor.upmixing import NEVER, Upmixing, follow_input, restart
from rtsep.engine.sources.profile import NONE
from rtsep.engine.stream.hop import clear_sides, clear_stream, link_stream, push
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching.lessons import advance_lesson
from rtsep.engine.teaching.state import Teacher
from rtsep.engine.teaching.teacher import follow_controls, record
from rtsep.engine.transcription.transcriber import Transcriber, make_transcriber

_push = by_symbol(push)  # so that the engine is compiled once, for this kernel and for `Separator`
_LOUDEST = np.float32(1e9)


@dataclass(frozen=True)
class ProcessorState(State):
    stream: Stream
    mixer: MixerState
    upmixing: Upmixing
    transcriber: Transcriber
    teacher: Teacher
    fader_weight: float
    delay_line: Floats  # (latency, channels): a ring of the input
    position: Ints  # (1,): in that ring

    def __setstate__(self, members: dict[str, Any]) -> None:
        self.__dict__.update(members)
        link_stream(self.stream)  # this may be the first one in its process
        if self.transcriber.code[0]:
            link_notes(self.stream, self.transcriber)


def make_state(
    stream: Stream, mixer: MixerState, teacher: Teacher, sample_rate: int, fader_weight: float
) -> ProcessorState:
    latency, channels = stream.timing.latency, len(stream.framer.samples)
    return ProcessorState(
        stream=stream,
        mixer=mixer,
        upmixing=Upmixing.one(mode=NEVER, settled_mode=NEVER, sample_rate=sample_rate, latency=latency),
        transcriber=make_transcriber(len(stream.levels), stream.step_seconds * stream.timing.substeps, sample_rate),
        teacher=teacher,
        fader_weight=float(fader_weight),
        delay_line=np.zeros((latency, channels), np.float32),
        position=np.zeros(1, np.int64),
    )


@kernel
def process(state: ProcessorState, block: Floats, signals: Floats, output: Floats, stems: Floats) -> None:
    """Take block (frames, channels), and fill the mixer's `signals` and then its `output` and `stems`.

    A block is left as it was, unless it has two channels and is to be upmixed.
    """
    stream, sends = state.stream, state.mixer.sends
    _delay(state, block, signals)
    if block.shape[1] == 2 and len(stream.sides.finished):
        follow_input(state.upmixing, block, sends.upmix)
        if stream.controls.upmixing and not sends.upmix[0]:
            clear_sides(stream)
        stream.controls.upmixing = sends.upmix[0] > 0
    follow_controls(state.teacher, stream, sends.strips)
    stream.controls.focus, done = sends.main[controls.FOCUS], 0
    if stream.framer.columns_made[0] == 0:
        _push((stream, block[:0], signals[:0]))  # which fills the strips, if no audio has come yet
    while done < len(block):
        end = min(len(block), done + _until_next_moment(state))
        # The templates hold still until the newcomer has some of its own.
        stream.controls.frozen = sends.main[controls.FREEZE] != 0 or state.teacher.now.fitting_strip != NONE
        _weigh_by_faders(sends, members(stream.masking.roster), state.fader_weight, stream.masking.weights)
        _push((stream, block[done:end], signals[done:end]))
        mix(state.mixer, signals[done:end], output[done:end], stems[done:end])
        state.transcriber.clock[0] += end - done
        _do_what_is_due(state)
        done = end


@inner
def _until_next_moment(state: ProcessorState) -> int:
    """The strips change with the sample that adaptation is due at, and the mixer must hear that they do."""
    timing, clock, frames = state.stream.timing, state.stream.clock[0], state.stream.timing.step
    for moment in (state.stream.moments[0], timing.adaptation_due - 1):
        frames = min(frames, (moment - clock - 1) % timing.step + 1)
    for moment in state.stream.moments if state.teacher.now.fitting_strip != NONE else state.stream.moments[:0]:
        frames = min(frames, (moment - clock - 1) % timing.step + 1)
    return frames


@inner
def _do_what_is_due(state: ProcessorState) -> None:
    """A take is recorded, and notes are found, at the first of the stream's moments."""
    stream, teacher, transcriber = state.stream, state.teacher, state.transcriber
    if stream.clock[0] == stream.moments[0] and stream.framer.columns_made[0] % stream.timing.substeps == 0:
        if teacher.now.recording_strip != NONE:
            record(teacher, stream, stream.step_seconds * stream.timing.substeps)
        if transcriber.listening[0] != 0 or transcriber.running[0] != 0:
            call_at(transcriber.code[0], (stream, transcriber))
    for moment in stream.moments:
        if moment == stream.clock[0] and teacher.now.fitting_strip != NONE:
            advance_lesson(teacher, stream.library, state.mixer.sends.strips, stream.step_seconds / len(stream.moments))


@kernel
def clear(state: ProcessorState) -> None:
    """No sample from before this call is heard after it. The templates, the gains and the seats stay."""
    clear_stream(state.stream)
    clear_mixer(state.mixer)
    restart(state.upmixing)
    state.transcriber.interrupted[0] = 1
    zero(state.delay_line)


@inner
def _delay(state: ProcessorState, block: Floats, signals: Floats) -> None:
    ring, position = state.delay_line, state.position[0]
    peak = state.teacher.now.input_peak * np.exp(state.mixer.meter_fall * len(block)) + 1e-30
    for frame in range(len(block)):
        for channel in range(block.shape[1]):
            signals[frame, -1, channel], sample = ring[position, channel], block[frame, channel]
            ring[position, channel] = sample if abs(sample) < _LOUDEST else 0  # NaN too
            peak = max(peak, abs(ring[position, channel]))
        position = position + 1 if position + 1 < len(ring) else 0
    state.position[0], state.teacher.now.input_peak = position, peak


@inner
def _weigh_by_faders(sends: Sends, sources: Ints, closed_weight: float, weights: Floats) -> None:
    """A source that is turned down claims more of what is in doubt, so that less of it is left in the others.

    Its weight is closed_weight ^ (1 - g)², where g is its gain against the highest, or against 0 dB if that is less.
    """
    highest = 0.0
    for source in sources:
        strip = sends.strips[source]
        weights[source] = 0.0 if strip[controls.MUTE] else min(amplitude(strip[controls.GAIN]), 1.0)
        highest = max(highest, weights[source])
    for source in sources:
        weights[source] = closed_weight ** ((1 - weights[source] / highest) ** 2) if highest else 1
