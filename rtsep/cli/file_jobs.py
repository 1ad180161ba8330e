"""The work of `rtsep separate` and `rtsep upmix`: from each input to its outputs."""

import functools
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from rtsep.cli.batch import Report, cores, run_jobs
from rtsep.cli.file_run import FileRun, StreamedRun, start_run
from rtsep.cli.options import Move, check_output
from rtsep.config.preset import Preset
from rtsep.config.settings import check_streamable
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.reading import AudioReader, is_pipe, open_audio
from rtsep.files.writing import FORMATS, open_output
from rtsep.midi.automation import Automation
from rtsep.mixer.controls import Controls
from rtsep.mixer.mixer import Faders, Mixer
from rtsep.sources.model import as_model
from rtsep.sources.selection import select_sources


@dataclass(frozen=True)
class FileJobs:
    """What one command line asks for each of its inputs."""

    inputs: Sequence[Path]
    preset: Preset
    moves: Sequence[Move] = ()
    automation: Path | None = None
    save_model: Path | None = None
    depth: str | None = None
    force: bool = False
    skip_existing: bool = False

    def separate(self, folders: dict[Path, Path], format: str, jobs: int | None = None) -> None:
        self._run_all("Separating", functools.partial(self._separate, format), folders, jobs)

    def upmix(self, outputs: dict[Path, Path], jobs: int | None = None) -> None:
        self._run_all("Upmixing", self._upmix, outputs, jobs)

    def _run_all(
        self, description: str, job: Callable[[Path, Path, Report], str], outputs: dict[Path, Path], jobs: int | None
    ) -> None:
        self._check(outputs)
        # A whole-file run checks its memory against all that is free, so by default it runs alone.
        workers = jobs or (cores() if self.preset.settings.run == "stream" else 1)
        run_jobs(description, {path: functools.partial(job, path, out) for path, out in outputs.items()}, workers)

    def _check(self, outputs: dict[Path, Path]) -> None:
        """Refuse once what would fail for every input."""
        settings = self.preset.settings
        if len(set(outputs.values())) < len(outputs):
            raise RtsepError(f"{len(outputs)} inputs cannot share one output. Give one, or name a folder with -o.")
        if self.save_model:
            if len(outputs) > 1 or settings.run != "stream":
                raise RtsepError("--save-model stores the templates of one stream. Give one input, and no --offline.")
            if self.save_model.suffix[1:].lower() in FORMATS:
                raise RtsepError(f"--save-model writes a model, not audio. Name it {self.save_model.stem}.npz.")
            self._check_outputs([self.save_model])
        if settings.run == "stream":
            check_streamable(settings)
            model = as_model(self.preset.model)
            if settings.sources != "auto":
                controls = self._controls([source.name for source in select_sources(settings.sources, model)])
                self._automation(controls, sample_rate=1, delay=0)

    def _separate(self, format: str, path: Path, folder: Path, report: Report) -> str:
        with open_audio(path) as reader, ExitStack() as stack:
            run = start_run(reader, self.preset)
            outputs = [folder] if is_pipe(folder) else [folder / f"{name}.{format}" for name in run.sources]
            if self._is_done(outputs):
                return f"Skipped {reader.name}: its stems are in {folder}."
            self._check_outputs(outputs)
            controls = self._controls(run.sources)
            automation = self._automation(controls, reader.sample_rate, run.latency)
            faders = Faders(controls, reader.sample_rate, reader.channels)
            channels = reader.channels * len(run.sources) // len(outputs)
            writers = [
                stack.enter_context(open_output(out, reader.sample_rate, channels, self.depth)) for out in outputs
            ]
            for stems in run.mixed(faders.process, report, controls, automation):
                by_output = stems.reshape(len(stems), len(outputs), channels)
                for index, write in enumerate(writers):
                    write(by_output[:, index])
        return f"Wrote {', '.join(run.sources)} to {_shown(folder)}.{self._save_model(run)}"

    def _upmix(self, path: Path, output: Path, report: Report) -> str:
        if self._is_done([output]):
            return f"Skipped {path}: {output} exists."
        with open_audio(path) as reader:
            self._check_outputs([output])
            _fold(reader)
            run = start_run(reader, self.preset)
            controls = self._controls(run.sources)
            automation = self._automation(controls, reader.sample_rate, run.latency)
            mixer = Mixer(controls, reader.sample_rate, run.centred)
            with open_output(output, reader.sample_rate, 2, self.depth) as write:
                for stereo in run.mixed(lambda stems: mixer.process(stems[:, :, 0]), report, controls, automation):
                    write(stereo)
        return f"Wrote {_shown(output)}.{self._save_model(run)}"

    def _controls(self, sources: Sequence[str]) -> Controls:
        setup = self.preset.mixer.routed("stereo", (1, 2), sources)  # a preset's routing is for devices
        controls = Controls(setup, sources, frozen=not self.preset.settings.adapt)
        for source, control, value in self.moves:
            controls.set(source, **{control: value})
        return controls

    def _automation(self, controls: Controls, sample_rate: int, delay: int) -> Automation | None:
        if self.automation is None:
            return None
        return Automation(self.automation, self.preset.midi, controls, sample_rate, delay=delay)

    def _is_done(self, outputs: Sequence[Path]) -> bool:
        return self.skip_existing and all(not is_pipe(output) and os.path.isfile(output) for output in outputs)  # noqa: PTH113

    def _check_outputs(self, outputs: Sequence[Path]) -> None:
        for output in outputs:
            if not is_pipe(output):
                check_output(output, force=self.force, inputs=[*self.inputs, self.preset.model, self.automation])

    def _save_model(self, run: FileRun) -> str:
        if not (self.save_model and isinstance(run, StreamedRun)):
            return ""
        run.engine.model().save(self.save_model)
        return f" The adapted model is in {self.save_model}."


def _fold(reader: AudioReader) -> None:
    if reader.channels > 1:
        advice = f"{reader.name} has {reader.channels} channels. They are folded to mono for the upmix."
        warnings.warn(advice, RtsepWarning, stacklevel=2)
        reader.fold_to_mono()


def _shown(output: Path) -> str:
    return "standard output" if is_pipe(output) else str(output)
