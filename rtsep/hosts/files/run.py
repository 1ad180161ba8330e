"""One file's way through the engine, streamed or whole, and on through the mixer."""

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import MASTER, Controls
from rtsep.engine.mixer.mixer import Mixer, Output, with_input
from rtsep.engine.mixer.staging import Staging, stage_names
from rtsep.engine.pitch.texture import LINES
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.ensemble import Ensemble
from rtsep.engine.samples import as_samples, checked_rate
from rtsep.engine.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.engine.stream.engine import Engine
from rtsep.hosts.auto_sources import counted
from rtsep.hosts.files.lineups import Lineup, with_lineup
from rtsep.hosts.files.messages import note_seats, warn_if_offline_for_quality
from rtsep.hosts.files.workers import Report
from rtsep.hosts.rendering import by_track, file_engines, render
from rtsep.io import console
from rtsep.io.audio.reading import BLOCK_FRAMES, AudioReader, to_mono
from rtsep.io.midi.automation import Automation
from rtsep.io.model_file import as_model


class FileRun:
    """Knows its stems' names before any work is done, so that outputs can be refused early."""

    sources: tuple[str, ...]
    engine: Engine | None = None
    absent: Sequence[str] = ()
    latency = 0
    has_master = False  # whether a preset or automation has moved the master fader so far

    def __init__(self, reader: AudioReader, *, upmix: bool) -> None:
        self._reader, self._upmix = reader, upmix

    def outputs(
        self, controls: Controls, report: Report, automation: Automation | None = None, *, stems: bool = False
    ) -> Iterator[Output]:
        """The mix, and on request the stems, in line with the input and of its length."""
        for name in self.absent:
            controls.set(name, instrument="off")
        start = frames = 0
        for processor, blocks in self._tracks(controls, report):
            for output in render(functools.partial(processor.process, stems=stems), blocks, self.latency, automation):
                self.has_master |= bool(controls.main[MASTER])
                frames += len(output.mix)
                yield output
            if self._upmix and controls.inputs == 1:
                mixer = processor if isinstance(processor, Mixer) else processor.mixer
                note_seats(self._reader.name, start // self._reader.sample_rate, mixer)
            start = frames

    def staged(self) -> tuple[Staging, int]:
        """Where the sources belong in an upmix, and the scene that the music was last taken for."""
        return stage_names(self.sources), LINES

    def _tracks(
        self, controls: Controls, report: Report
    ) -> Iterator[tuple[Chain | Ensemble | Mixer, Iterable[Floats]]]:
        """For each track of the input, a processor and the blocks that it takes."""
        raise NotImplementedError


class StreamedRun(FileRun):
    engine: Engine

    def __init__(self, reader: AudioReader, lineup: Lineup, *, upmix: bool, best: bool) -> None:
        super().__init__(reader, upmix=upmix)
        preset, model, self.absent = lineup
        arguments = reader.sample_rate, preset.settings, model or as_model(preset.model), reader.channels
        sides = upmix * preset.mixer.speaker_pairs
        self._engines = (
            file_engines(*arguments, sides=sides, best=best) if reader.file else [Engine(*arguments, sides=sides)]
        )
        self.engine = self._engines[0]
        self.sources, self.latency = self.engine.names, max(engine.latency for engine in self._engines)

    def staged(self) -> tuple[Staging, int]:
        return self.engine.stream.staging, self.engine.scene

    def _tracks(self, controls: Controls, report: Report) -> Iterator[tuple[Chain | Ensemble, Iterable[Floats]]]:
        reader, chains = self._reader, [Chain(engine, controls, remix=not self._upmix) for engine in self._engines]
        blocks = reported_blocks(reader, report)
        return (
            by_track(chains, blocks, functools.partial(replayed, reader))
            if reader.file
            else iter([(chains[0], blocks)])
        )


class WholeRun(FileRun):
    def __init__(self, reader: AudioReader, preset: Preset, *, upmix: bool) -> None:
        from rtsep.offline.run import stem_names

        super().__init__(reader, upmix=upmix)
        self._preset = preset
        self.sources = stem_names(reader.sample_rate, reader.channels, preset)

    def _tracks(self, controls: Controls, report: Report) -> Iterator[tuple[Mixer, Iterable[Floats]]]:
        yield Mixer(controls, self._reader.sample_rate, remix=not self._upmix), self._blocks(report)

    def _blocks(self, report: Report) -> Iterator[Floats]:
        from rtsep.offline.run import memory_needed, run_whole_file

        reader = self._reader
        warn_if_offline_for_quality(self._preset.settings)

        def state_memory(frames: int) -> None:
            needed = memory_needed(frames, reader.channels, reader.sample_rate, self._preset)
            console.note(f"{reader.name} needs about {np.ceil(needed / 1e6):.0f} MB of memory.")

        if reader.frames:
            state_memory(reader.frames)
        samples = reader.read()
        if not reader.frames:
            state_memory(len(samples))
        stems = run_whole_file(samples, reader.sample_rate, self._preset, report).stems
        for start in range(0, len(stems), BLOCK_FRAMES):
            yield with_input(stems[start : start + BLOCK_FRAMES], samples[start : start + BLOCK_FRAMES])


def start_run(
    reader: AudioReader, preset: Preset, listen_for: Sequence[str] = (), *, upmix: bool = False, best: bool = False
) -> FileRun:
    """With instruments to `listen_for`, the other sources are chosen to suit the music. `reader` is left unread."""
    lineup = with_lineup(with_count(preset, reader), listen_for, reader)
    if preset.settings.run != "stream":
        return WholeRun(reader, lineup.preset, upmix=upmix)
    return StreamedRun(reader, lineup, upmix=upmix, best=best)


def reported_blocks(reader: AudioReader, report: Report) -> Iterator[Floats]:
    done = 0
    for block in reader.blocks():
        yield as_samples(block)
        done += len(block)
        report(reader.share_of(done))


def replayed(reader: AudioReader) -> Iterator[Floats]:
    with reader.reopened() as again:
        yield from map(as_samples, again.blocks())


def with_count(preset: Preset, reader: AudioReader) -> Preset:
    """Resolve sources of "auto" from the start of the audio, which is left unread."""
    if preset.settings.sources != "auto":
        return preset
    rate = checked_rate(reader.sample_rate)
    seconds = LIVE_COUNTING_SECONDS if reader.piped else COUNTING_SECONDS
    preset = counted(preset, to_mono(reader.peek(seconds * rate)), rate)
    console.note(f"{reader.name} seems to hold {preset.settings.sources} sources.")
    return preset
