"""One file's way through the engine, streamed or whole, and on through the mixer."""

from collections.abc import Callable, Iterator

import numpy as np

from rtsep.arrays import Floats
from rtsep.cli import console
from rtsep.cli.batch import Report
from rtsep.cli.options import counted
from rtsep.engine.mixer import is_centred
from rtsep.engine.preset import Preset
from rtsep.engine.separator import Separator
from rtsep.io.automation import Automation
from rtsep.io.reading import AudioReader, to_mono

_COUNTING_SECONDS = 30
_COUNTING_SECONDS_IN_A_PIPE = 5  # whose listener is waiting
_PIECE_FRAMES = 16384


class FileRun:
    """Knows its stems' names before any work is done, so that outputs can be refused early."""

    sources: tuple[str, ...]
    centred: list[bool] | None = None  # as the Mixer takes it
    latency = 0

    def __init__(self, reader: AudioReader) -> None:
        self._reader = reader

    def stems(self, report: Report) -> Iterator[Floats]:
        """Blocks of (frames, sources, channels): `latency` frames, and then as many as the input has."""
        raise NotImplementedError

    def mixed(self, mix: Callable[[Floats], Floats], automation: Automation | None, report: Report) -> Iterator[Floats]:
        """The stems through `mix`, in line with the input and of its length.

        The mixer hears the latency too, so that a file gives the samples that a device would.
        """
        early: list[Floats] = []
        to_drop = self.latency
        for block in self.stems(report):
            if to_drop:
                early.append(block[:to_drop])
                block, to_drop = block[to_drop:], max(to_drop - len(block), 0)
            if not len(block):
                continue
            for piece in automation.pieces(block) if automation else [block]:
                while early:  # not before now, when the automation's first moves have been made
                    mix(early.pop(0))
                yield mix(piece)


class StreamedRun(FileRun):
    def __init__(self, reader: AudioReader, preset: Preset) -> None:
        super().__init__(reader)
        self.separator = Separator(reader.sample_rate, preset=preset, channels=reader.channels)
        self.sources, self.latency = self.separator.sources, self.separator.latency
        self.centred = [is_centred(spec.name, spec.percussive, spec.high_note) for spec in self.separator._specs]

    def stems(self, report: Report) -> Iterator[Floats]:
        done = 0
        for block in self._reader.blocks():
            yield self.separator.process(block)
            done += len(block)
            report(min(done / self._reader.frames, 1) if self._reader.frames else 0)
        yield self.separator.flush()


class WholeRun(FileRun):
    def __init__(self, reader: AudioReader, preset: Preset) -> None:
        from rtsep.engine.whole_file.run import _plan

        super().__init__(reader)
        self._preset = preset
        self.sources = _plan(reader.sample_rate, reader.channels, preset).stems

    def stems(self, report: Report) -> Iterator[Floats]:
        from rtsep.engine.whole_file import memory_needed, run_whole_file

        reader = self._reader

        def state_memory(frames: int) -> None:
            needed = memory_needed(frames, reader.channels, reader.sample_rate, self._preset)
            console.note(f"{reader.name} needs about {np.ceil(needed / 1e6):.0f} MB of memory.")

        if reader.frames:
            state_memory(reader.frames)
        samples = reader.read()
        if not reader.frames:
            state_memory(len(samples))
        stems = run_whole_file(samples, reader.sample_rate, self._preset, report).stems
        for start in range(0, len(stems), _PIECE_FRAMES):
            yield stems[start : start + _PIECE_FRAMES]


def start_run(reader: AudioReader, preset: Preset, *, piped: bool) -> FileRun:
    if preset.settings.sources == "auto":
        seconds = _COUNTING_SECONDS_IN_A_PIPE if piped else _COUNTING_SECONDS
        preset = counted(preset, to_mono(reader.peek(seconds * reader.sample_rate)), reader.sample_rate)
        console.note(f"{reader.name} seems to hold {preset.settings.sources} sources.")
    return (StreamedRun if preset.settings.run == "stream" else WholeRun)(reader, preset)
