"""The work of `rtsep separate`, `rtsep upmix` and `rtsep remix`: from each input to its outputs."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import cast

import numpy as np

from rtsep.engine.config.groups import stem_groups
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import check_streamable
from rtsep.engine.jit.parallel import cores
from rtsep.engine.mixer.controls import Controls, Move, apply_moves
from rtsep.engine.sources.selection import select_sources, spare_names
from rtsep.engine.stream.engine import Engine
from rtsep.errors import RtsepError
from rtsep.file_names import file_name
from rtsep.hosts.files.destinations import is_done, stem_path, stranded_stems
from rtsep.hosts.files.messages import folded_to_mono, listening_for_a_band, note_track, note_tracks_left_out
from rtsep.hosts.files.name_pattern import SOURCE
from rtsep.hosts.files.narrow_upmix import SideMeter
from rtsep.hosts.files.run import FileRun, start_run
from rtsep.hosts.files.workers import Report, check_distinct, run_jobs
from rtsep.io import console
from rtsep.io.audio.encoders import Write
from rtsep.io.audio.formats import FORMATS, VIDEO_FORMATS, encoding
from rtsep.io.audio.layouts import usual_layout
from rtsep.io.audio.provenance import output_tags
from rtsep.io.audio.reading import AudioReader, is_pipe, open_audio
from rtsep.io.audio.writing import open_output
from rtsep.io.excerpts import excerpt_of
from rtsep.io.midi.automation import Automation
from rtsep.io.model_file import Model, as_model
from rtsep.io.outputs import Outputs


@dataclass(frozen=True)
class FileJobs:
    """What one command line asks for each of its inputs."""

    inputs: Sequence[Path]
    preset: Preset
    _: KW_ONLY
    listen_for: Sequence[str] = ()  # instruments, beside which each input gets the sources that suit it
    assumes_band: bool = False  # nobody chose the sources
    layout: str = "stereo"  # of an upmix
    moves: Sequence[Move] = ()
    automation: Path | None = None
    save_model: Path | None = None
    track: int | None = None
    channel: int | None = None
    depth: str | None = None
    bitrate: int | None = None
    best: bool = False
    force: bool = False
    skip_existing: bool = False

    def separate(
        self, outputs: dict[Path, Path], format: str, jobs: int | None = None, only: Sequence[str] = ()
    ) -> None:
        """An output is `-`, a folder, or a path with SOURCE where each stem's name goes."""
        outputs = {
            path: output if is_pipe(output) or SOURCE in str(output) else output / f"{SOURCE}.{format}"
            for path, output in outputs.items()
        }
        self._check(outputs, only)
        self._run_all("Separating", functools.partial(self._separate, only), outputs, jobs)

    def upmix(self, outputs: dict[Path, Path], jobs: int | None = None) -> None:
        self._check(outputs)
        self._run_all("Upmixing", functools.partial(self._mix, upmix=True), outputs, jobs)

    def remix(self, outputs: dict[Path, Path], jobs: int | None = None) -> None:
        self._check(outputs)
        self._run_all("Remixing", functools.partial(self._mix, upmix=False), outputs, jobs)

    def _run_all(
        self, description: str, job: Callable[[Path, Path, Report], str], outputs: dict[Path, Path], jobs: int | None
    ) -> None:
        # A whole-file run checks its memory against all that is free, so by default it runs alone.
        workers = jobs or (cores() if self.preset.settings.run == "stream" else 1)
        run_jobs(description, {path: functools.partial(job, path, out) for path, out in outputs.items()}, workers)

    def _check(self, outputs: dict[Path, Path], only: Sequence[str] = ()) -> None:
        """Refuse once what would fail for every input."""
        check_distinct({path: stem_path(output, "<source>") for path, output in outputs.items()})
        encoding(next(iter(outputs.values())), self.depth, self.bitrate)
        for path, output in outputs.items():
            if excerpt_of(path).suffix and encoding(output).format in VIDEO_FORMATS:
                raise RtsepError(
                    f"A picture is copied whole, so {path} cannot become a video. Write audio, such as .m4a."
                )
        self._check_sources(outputs, only)

    def _check_sources(self, outputs: dict[Path, Path], only: Sequence[str]) -> None:
        settings = self.preset.settings
        if self.best and settings.run != "stream":
            raise RtsepError(
                "--best improves the stream, and the papers' whole-file methods are another engine. Leave one out."
            )
        if self.best and any(map(is_pipe, outputs)):
            raise RtsepError("--best reads its input twice, which a pipe does not allow. Give a file.")
        if self.save_model:
            if len(outputs) > 1 or settings.run != "stream":
                raise RtsepError("--save-model stores the templates of one stream. Give one input, and no --offline.")
            if self.save_model.suffix[1:].lower() in FORMATS:
                raise RtsepError(f"--save-model writes a model, not audio. Name it {self.save_model.stem}.npz.")
        if settings.run == "stream":
            check_streamable(settings)
            model = as_model(self.preset.model)
            if settings.sources != "auto":
                sources = [source.name for source in select_sources(settings.sources, model)]
                sources += spare_names(settings.spare, sources)
                stem_groups(only, sources)
                self._controls(sources, sample_rate=1, delay=0)

    def _separate(self, only: Sequence[str], path: Path, stems: Path, report: Report) -> str:
        with self._input(path) as reader, ExitStack() as stack:
            # What the stems are called does not depend on what is heard, so a finished input is not listened to.
            run = None if self._listens else start_run(reader, self.preset, best=self.best)
            groups = stem_groups(only, run.sources if run else cast(tuple[str, ...], self.preset.settings.sources))
            outputs = [stems] if is_pipe(stems) else [stem_path(stems, file_name(name)) for name in groups]
            place = next(each for each in (stems, *stems.parents) if SOURCE not in str(each))
            if self.skip_existing and is_done(outputs, reader, force=self.force):
                return f"Skipped {reader.name}: its stems are in {place}."
            stack.enter_context(self._writing(outputs))
            run = run or start_run(reader, self.preset, self._listens, best=self.best)
            if self.assumes_band and run.engine:
                stack.enter_context(listening_for_a_band(run.engine, reader.name))
            stranded = stranded_stems(stems, outputs, reader)
            controls, automation = self._controls(run.sources, reader.sample_rate, run.latency, reader.channels)
            channels = reader.channels * len(groups) // len(outputs)
            write = stack.enter_context(self._output(outputs, reader, channels, lambda: not run.has_master))
            indices = [
                [run.sources.index(source) for source in group] for group in stem_groups(only, run.sources).values()
            ]
            for _, block in run.outputs(controls, report, automation, stems=True):
                write(np.stack([block[:, group].sum(axis=1) for group in indices], axis=1))
            saved = self._save_model(run.engine)
        if stranded:
            console.warn(f"{place} still holds {', '.join(stranded)} from another input. Move or delete what is left.")
        return f"Wrote {', '.join(groups)} to {_shown(place)}.{saved}"

    def _mix(self, path: Path, output: Path, report: Report, *, upmix: bool) -> str:
        with self._input(path) as reader:
            if self.skip_existing and is_done([output], reader, force=self.force):
                return f"Skipped {path}: {output} exists."
            with self._writing([output]):
                saved = self._save_model(self._write_mix(reader, output, report, upmix=upmix).engine)
        note_tracks_left_out(reader, output)
        return f"Wrote {_shown(output)}.{saved}"

    def _write_mix(self, reader: AudioReader, output: Path, report: Report, *, upmix: bool) -> FileRun:
        preset = dataclasses.replace(self.preset, mixer=self.preset.mixer.in_layout(self.layout))
        channels, is_surround = len(preset.mixer.speakers) if upmix else reader.channels, self.layout != "stereo"
        keeps_image = not upmix or (is_surround and reader.channels == 2 and not reader.has_equal_channels())
        with (
            self._output([output], reader, channels, lambda: not run.has_master) as write,
            nullcontext() if keeps_image else folded_to_mono(reader),
        ):
            run = start_run(reader, preset, self._listens, upmix=upmix, best=self.best)
            controls, automation = self._controls(run.sources, reader.sample_rate, run.latency, reader.channels)
            meter = SideMeter()
            for mix, _ in run.outputs(controls, report, automation):
                write(mix)
                if upmix and not is_surround:
                    meter.add(mix)
        if upmix:
            meter.warn_if_narrow(reader.name, controls, *run.staged())
        return run

    @contextmanager
    def _input(self, path: Path) -> Iterator[AudioReader]:
        with open_audio(path, track=self.track, channel=self.channel) as reader:
            if self.track is None:
                note_track(reader)
            yield reader

    def _output(
        self, paths: list[Path], reader: AudioReader, channels: int, may_lower: Callable[[], bool]
    ) -> AbstractContextManager[Write]:
        kept = reader.layout if channels == reader.channels else ()
        return open_output(
            paths,
            reader.sample_rate,
            channels,
            self.depth,
            bitrate=self.bitrate,
            layout=kept if self.layout == "stereo" else usual_layout(channels),
            tags=output_tags(reader),
            video=None if reader.excerpt.suffix else reader.container,  # its chapters would not fit a range
            may_lower=None if any(control == "master" for _, control, _ in self.moves) else may_lower,
        )

    def _controls(
        self, sources: Sequence[str], sample_rate: int, delay: int, inputs: int = 1
    ) -> tuple[Controls, Automation | None]:
        setup, settings = self.preset.mixer.in_layout(self.layout), self.preset.settings
        spares = settings.spare if settings.run == "stream" else 0
        controls = Controls(setup, sources, frozen=not settings.adapt, inputs=inputs, spares=spares)
        apply_moves(self.moves, controls)
        if self.automation is None:
            return controls, None
        return controls, Automation(self.automation, self.preset.midi, controls, sample_rate, delay=delay)

    def _writing(self, outputs: Sequence[Path]) -> AbstractContextManager[None]:
        return self._outputs.writing(*(output for output in outputs if not is_pipe(output)), self.save_model)

    @property
    def _listens(self) -> Sequence[str]:
        """Automation moves strips by their numbers, so it needs the usual line-up."""
        return () if self.automation else self.listen_for

    @functools.cached_property
    def _outputs(self) -> Outputs:
        return Outputs(force=self.force, inputs=[*self.inputs, *self.preset.files, self.automation])

    def _save_model(self, engine: Engine | None) -> str:
        if not (self.save_model and engine):
            return ""
        Model(engine.own_sources()).save(self.save_model)
        return f" The adapted model is in {self.save_model}."


def _shown(output: Path) -> str:
    return "standard output" if is_pipe(output) else str(output)
