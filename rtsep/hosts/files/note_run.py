"""One file's way through the engine, to each source's notes."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.mixer.mixer import Output
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.first_pass import first_pass
from rtsep.engine.processor.listeners import Event
from rtsep.engine.stream.engine import Engine
from rtsep.engine.transcription.parts import NOTE, Part, agreed, tidied
from rtsep.engine.transcription.rules import FILE_RULES, set_rules
from rtsep.engine.transcription.tuning import carry_over
from rtsep.hosts.files.run import replayed, reported_blocks
from rtsep.hosts.files.workers import Report
from rtsep.hosts.rendering import render
from rtsep.hosts.tracks import excerpts
from rtsep.io.audio.reading import AudioReader
from rtsep.io.midi.automation import Automation

DECIDING_SECONDS = 0.2  # about how long after its start a note is found

_TAIL_SECONDS = 0.6  # of silence, in which the last notes are found and end
_MOST_FRAMES = 8192  # between readings: far too few to fill the ring, at any rate
_PACKED = struct.Struct("=ddBBB")  # as NOTE


class _Hearing:
    """One engine's notes. An engine that is told another rate than the file's hears it transposed."""

    def __init__(self, chain: Chain, sample_rate: int) -> None:
        set_rules(chain.state.transcriber.rules, FILE_RULES)
        self._chain, self._reader, self._speed = chain, chain.notes.listen(), chain.engine.sample_rate / sample_rate
        self._begun: dict[tuple[int, int], Event] = {}
        self._parts = [bytearray() for _ in chain.engine.names]

    def process(self, block: Floats) -> None:
        for start in range(0, len(block), _MOST_FRAMES):
            self._chain.process(block[start : start + _MOST_FRAMES])
            self._take(self._reader.read())

    def parts(self) -> list[Part]:
        self._take(self._reader.end_all())
        return [np.frombuffer(part, NOTE) for part in self._parts]

    def _take(self, events: list[Event]) -> None:
        """A fader moves the velocity as it would the stem, and a source that is not heard has no notes."""
        levels, speed = self._chain.mixer.state.sends.levels, self._speed
        for event in events:
            if not event.velocity and (start := self._begun.pop((event.strip, event.pitch), None)):
                note = start.time * speed, event.time * speed, start.pitch, start.velocity, start.channel
                self._parts[event.strip] += _PACKED.pack(*note)
            elif event.velocity and levels[event.strip] > 0:
                velocity = min(max(round(event.velocity * math.sqrt(levels[event.strip])), 1), 127)
                self._begun[event.strip, event.pitch] = event._replace(velocity=velocity)


def find_notes(
    reader: AudioReader, engines: Sequence[Engine], controls: Controls, automation: Automation | None, report: Report
) -> tuple[list[Part], float]:
    """Each source's notes, and the input's length in seconds."""
    chains, rate = [Chain(engine, controls, remix=True) for engine in engines], reader.sample_rate
    if reader.file:
        _hear_first(chains, reader)
    hearings = [_Hearing(chain, rate) for chain in chains]

    def process(block: Floats) -> Output:
        for hearing in hearings:
            hearing.process(block)
        return Output(block, block)  # only its length is wanted

    outputs = render(process, reported_blocks(reader, report), round(_TAIL_SECONDS * rate), automation)
    seconds = sum(len(output.mix) for output in outputs) / rate
    by_source = zip(*(hearing.parts() for hearing in hearings), strict=True)
    return [tidied(agreed(parts), seconds) for parts in by_source], seconds


def _hear_first(chains: Sequence[Chain], reader: AudioReader) -> None:
    """Teach the sources, and settle the kind of music and its tuning before the first note."""
    heard, seconds = chains[0].state.transcriber, reader.rough_seconds
    with chains[0].notes.listen():
        first_pass(chains, list(excerpts(replayed(reader), seconds, reader.sample_rate)), seconds or 0)
    for chain in chains:
        transposition = 12 * math.log2(chain.engine.sample_rate / reader.sample_rate)
        carry_over(heard.features.tuning, chain.state.transcriber.features.tuning, transposition)
