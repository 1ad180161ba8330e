"""Transcription's place in the audio path. It is called by address, so it is compiled only once somebody listens."""

from rtsep.arrays import Floats
from rtsep.jit.compiler import inner, kernel
from rtsep.jit.shared_kernels import address_of, by_symbol, call_at
from rtsep.processor.viewing import look
from rtsep.stream.hop import Stream
from rtsep.transcription.transcriber import Transcriber, transcribe

PUSH_SYMBOL = "rtsep_push"

_push = by_symbol(PUSH_SYMBOL)  # so that the engine is compiled once, for the processor and for `Separator`


def link_notes(stream: Stream, transcriber: Transcriber) -> None:
    transcriber.code[0] = address_of(take_notes, stream, transcriber)


@inner
def push_with_notes(stream: Stream, transcriber: Transcriber, block: Floats, signals: Floats) -> None:
    """`push`, which while somebody listens pauses wherever the engine has made new masks."""
    timing, done = stream.timing, 0
    while done < len(block):
        is_heard = transcriber.listening[0] != 0 or transcriber.running[0] != 0
        until_masks = (timing.masks_due - stream.clock[0] - 1) % timing.step + 1
        frames = min(len(block) - done, until_masks) if is_heard else len(block) - done
        _push((stream, block[done : done + frames], signals[done : done + frames]))
        done += frames
        transcriber.clock[0] += frames
        if is_heard and frames == until_masks and stream.framer.columns_made[0] % timing.substeps == 0:
            call_at(transcriber.code[0], (stream, transcriber))


@kernel
def take_notes(stream: Stream, transcriber: Transcriber) -> None:
    look(stream, transcriber.seen)
    transcribe(transcriber, (transcriber.clock[0] - stream.timing.masks_due) / transcriber.keyboard.sample_rate)
