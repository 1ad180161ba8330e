"""Transcription's place in the audio path. It is called by address, so it is compiled only once somebody listens."""

from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.shared_kernels import address_of
from rtsep.engine.processor.viewing import look
from rtsep.engine.stream.hop import Stream
from rtsep.engine.transcription.transcriber import Transcriber, transcribe


def link_notes(stream: Stream, transcriber: Transcriber) -> None:
    transcriber.code[0] = address_of(take_notes, stream, transcriber)


@kernel
def take_notes(stream: Stream, transcriber: Transcriber) -> None:
    look(stream, transcriber.seen)
    transcribe(transcriber, (transcriber.clock[0] - stream.clock[0]) / transcriber.keyboard.sample_rate)
