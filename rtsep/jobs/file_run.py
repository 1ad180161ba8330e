"""One file's way through the engine, streamed or whole, and on through the mixer."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.config.preset import Preset
from rtsep.files.reading import BLOCK_FRAMES, AudioReader, to_mono
from rtsep.jobs.batch import Report
from rtsep.jobs.file_notes import warn_if_offline_for_quality
from rtsep.jobs.lineups import with_lineup
from rtsep.midi.automation import Automation
from rtsep.mixer.controls import Controls
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.staging import Staging, stage_sources
from rtsep.notes.texture import settle
from rtsep.samples import as_samples, checked_rate
from rtsep.shell import console
from rtsep.shell.counting import counted
from rtsep.sources.model import Model, as_model
from rtsep.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.stream.engine import Engine
from rtsep.stream.ensemble import Ensemble, best_engines
from rtsep.stream.first_pass import first_pass


class FileRun:
    """Knows its stems' names before any work is done, so that outputs can be refused early."""

    sources: tuple[str, ...]
    staging: Staging | None = None
    latency = 0

    def __init__(self, reader: AudioReader) -> None:
        self._reader = reader

    def prepare(self, controls: Controls, mixer: Mixer | None = None) -> None:
        """Make a first pass over the input, where that helps. An upmix gives its `mixer`, to have the seats fixed."""

    def mixed(
        self,
        mix: Callable[[Floats], Floats],
        report: Report,
        controls: Controls | None = None,
        automation: Automation | None = None,
    ) -> Iterator[Floats]:
        """Stems of (frames, sources, channels) through `mix`, in line with the input and of its length.

        The mixer hears the latency too, so that a file gives the samples that a device would.
        """
        early = self.latency
        for block in self._blocks(report):
            for piece in automation.pieces(block) if automation else [block]:
                yield mix(self._stems(piece, controls))[early:]
                early = max(early - len(piece), 0)

    def _blocks(self, report: Report) -> Iterator[Floats]:
        """What `_stems` takes, for `latency` frames more than the input has."""
        raise NotImplementedError

    def _stems(self, piece: Floats, controls: Controls | None) -> Floats:
        return piece


class StreamedRun(FileRun):
    def __init__(self, reader: AudioReader, preset: Preset, model: Model | None, *, sides: bool, best: bool) -> None:
        super().__init__(reader)
        arguments = reader.sample_rate, preset.settings, model or as_model(preset.model), reader.channels
        self._ensemble = Ensemble(best_engines(*arguments, sides=sides) if best else [Engine(*arguments, sides=sides)])
        self._best, self.engine = best, self._ensemble.engines[0]
        self.sources, self.latency = self.engine.names, self._ensemble.latency
        self.staging = stage_sources(self.engine.sources)

    def prepare(self, controls: Controls, mixer: Mixer | None = None) -> None:
        reader = self._reader
        if not (self._best or (mixer and reader.file)):
            return
        self._ensemble.follow(controls.main)
        for engine in self._ensemble.engines:
            with reader.reopened() as again:
                first_pass(engine, again.blocks(), again.rough_seconds, mixer if engine is self.engine else None)
            engine.stream.texture.means[:] = self.engine.stream.texture.means  # all must put out the same sources
            settle(engine.stream.texture)

    def _blocks(self, report: Report) -> Iterator[Floats]:
        done = 0
        for block in self._reader.blocks():
            yield block
            done += len(block)
            report(self._reader.share_of(done))
        yield np.zeros((self.latency, self._reader.channels), np.float32)

    def _stems(self, piece: Floats, controls: Controls | None) -> Floats:
        if controls is not None:
            self._ensemble.follow(controls.main)
        return self._ensemble.separate(as_samples(piece))


class WholeRun(FileRun):
    def __init__(self, reader: AudioReader, preset: Preset) -> None:
        from rtsep.offline import stem_names

        super().__init__(reader)
        self._preset = preset
        self.sources = stem_names(reader.sample_rate, reader.channels, preset)

    def _blocks(self, report: Report) -> Iterator[Floats]:
        from rtsep.offline import memory_needed, run_whole_file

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
            yield stems[start : start + BLOCK_FRAMES]


def start_run(
    reader: AudioReader, preset: Preset, listen_for: Sequence[str] = (), *, sides: bool = False, best: bool = False
) -> FileRun:
    """With instruments to `listen_for`, the other sources are chosen to suit the music. `reader` is left unread."""
    preset, lineup = with_lineup(with_count(preset, reader), listen_for, reader)
    if preset.settings.run != "stream":
        return WholeRun(reader, preset)
    return StreamedRun(reader, preset, lineup, sides=sides, best=best)


def with_count(preset: Preset, reader: AudioReader) -> Preset:
    """Resolve sources of "auto" from the start of the audio, which is left unread."""
    if preset.settings.sources != "auto":
        return preset
    rate = checked_rate(reader.sample_rate)
    seconds = LIVE_COUNTING_SECONDS if reader.piped else COUNTING_SECONDS
    preset = counted(preset, to_mono(reader.peek(seconds * rate)), rate)
    console.note(f"{reader.name} seems to hold {preset.settings.sources} sources.")
    return preset
