"""The audio path: samples in, and the mix, the stems and the meters out.

input -> fold -> stream.hop.push -> mixer.mixing.mix -> mix, stems
     \\-> delay ---------------------^
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.shared_kernels import publish
from rtsep.jit.state import State
from rtsep.mixer import controls
from rtsep.mixer.mixing import MixerState, clear_mixer, mix
from rtsep.mixer.sends import Sends, amplitude
from rtsep.processor.noting import PUSH_SYMBOL, link_notes, push_with_notes
from rtsep.processor.upmixing import Upmixing, follow_input, make_upmixing, restart
from rtsep.stream import hop
from rtsep.stream.clearing import clear_sides, clear_stream
from rtsep.stream.hop import Stream
from rtsep.transcription.transcriber import Transcriber, make_transcriber

_LOUDEST = np.float32(1e9)


@dataclass(frozen=True)
class ProcessorState(State):
    stream: Stream
    mixer: MixerState
    upmixing: Upmixing
    transcriber: Transcriber
    fader_weight: float
    delay_line: Floats  # (latency, channels): a ring of the input
    position: Ints  # (1,): in that ring

    def __post_init__(self) -> None:
        publish(PUSH_SYMBOL, hop.push, self.stream, np.empty((0, 0), np.float32), np.empty((0, 0, 0), np.float32))

    def __setstate__(self, members: dict[str, Any]) -> None:
        self.__dict__.update(members)
        self.__post_init__()  # this may be the first one in its process
        if self.transcriber.code[0]:
            link_notes(self.stream, self.transcriber)


def make_state(stream: Stream, mixer: MixerState, sample_rate: int, fader_weight: float) -> ProcessorState:
    latency, channels = stream.timing.latency, len(stream.framer.samples)
    return ProcessorState(
        stream=stream,
        mixer=mixer,
        upmixing=make_upmixing(sample_rate, latency),
        transcriber=make_transcriber(len(stream.levels), stream.step_seconds * stream.timing.substeps, sample_rate),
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
        if stream.controls[hop.UPMIXING] and not sends.upmix[0]:
            clear_sides(stream)
        stream.controls[hop.UPMIXING] = sends.upmix[0] > 0
    stream.controls[hop.FROZEN], stream.controls[hop.HARDNESS] = sends.main[controls.FREEZE], sends.main[controls.FOCUS]
    _weigh_by_faders(sends, state.fader_weight, stream.masking.weights)
    push_with_notes(stream, state.transcriber, block, signals)
    mix(state.mixer, signals, output, stems)


@kernel
def clear(state: ProcessorState) -> None:
    """No sample from before this call is heard after it. The templates, the gains and the seats stay."""
    clear_stream(state.stream)
    clear_mixer(state.mixer)
    restart(state.upmixing)
    state.transcriber.interrupted[0] = 1
    for n in range(state.delay_line.size):
        state.delay_line.flat[n] = 0


@inner
def _delay(state: ProcessorState, block: Floats, signals: Floats) -> None:
    ring, position = state.delay_line, state.position[0]
    for frame in range(len(block)):
        for channel in range(block.shape[1]):
            signals[frame, -1, channel], sample = ring[position, channel], block[frame, channel]
            ring[position, channel] = sample if abs(sample) < _LOUDEST else 0  # NaN too
        position = position + 1 if position + 1 < len(ring) else 0
    state.position[0] = position


@inner
def _weigh_by_faders(sends: Sends, closed_weight: float, weights: Floats) -> None:
    """A source that is turned down claims more of what is in doubt, so that less of it is left in the others.

    Its weight is closed_weight ^ (1 - g)², where g is its gain against the highest, or against 0 dB if that is less.
    """
    highest = 0.0
    for source, strip in enumerate(sends.strips):
        weights[source] = 0.0 if strip[controls.MUTE] else min(amplitude(strip[controls.GAIN]), 1.0)
        highest = max(highest, weights[source])
    for source in range(len(weights)):
        weights[source] = closed_weight ** ((1 - weights[source] / highest) ** 2) if highest else 1
