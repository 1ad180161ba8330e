"""The work of `rtsep notes`: from each input to its MIDI file or table."""

import functools
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from rtsep.engine.config.declarations import changed
from rtsep.engine.config.groups import members
from rtsep.engine.config.settings import check_streamable
from rtsep.engine.processor.ensemble import best_engines
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.engine import Engine
from rtsep.engine.transcription.parts import Part
from rtsep.engine.transcription.ring import DRUM_CHANNEL
from rtsep.errors import RtsepError
from rtsep.hosts.files.destinations import is_done
from rtsep.hosts.files.jobs import FileJobs
from rtsep.hosts.files.lineups import with_lineup, with_players
from rtsep.hosts.files.note_run import DECIDING_SECONDS, find_notes
from rtsep.hosts.files.run import with_count
from rtsep.hosts.files.workers import Report, check_distinct
from rtsep.io import console
from rtsep.io.atomic import whole_or_nothing
from rtsep.io.audio.note_files import Track, program_of, write_midi, write_table
from rtsep.io.audio.provenance import input_mark
from rtsep.io.audio.reading import AudioReader, is_pipe
from rtsep.io.model_file import as_model


@dataclass(frozen=True, kw_only=True)
class NoteJobs(FileJobs):
    tempo: float = 120

    def notes(self, outputs: dict[Path, Path], format: str, jobs: int | None = None, only: Sequence[str] = ()) -> None:
        check_distinct(outputs)
        check_streamable(self.preset.settings)
        self._check_sources(outputs, only)
        if format == "mid" and any(map(is_pipe, outputs.values())) and sys.stdout.isatty():
            raise RtsepError("A MIDI file cannot be shown in a terminal. Redirect it, or add --format csv.")
        self._run_all("Transcribing", functools.partial(self._transcribe, format, only), outputs, jobs)

    def _transcribe(self, format: str, only: Sequence[str], path: Path, output: Path, report: Report) -> str:
        with self._input(path) as reader:
            if self.skip_existing and is_done([output], reader, force=self.force):
                return f"Skipped {path}: {output} exists."
            with self._writing([output]):
                engines, absent = self._engines(reader, only)
                names, delay = engines[0].names, round(DECIDING_SECONDS * reader.sample_rate)
                wanted = {source for name in only for source in members(name, names)} or set(names)
                controls, automation = self._controls(names, reader.sample_rate, delay, reader.channels)
                for name in absent:
                    controls.set(name, instrument="off")
                parts, seconds = find_notes(reader, engines, controls, automation, report)
                tracks = [
                    _track(name, strip, source, part)
                    for strip, (name, source, part) in enumerate(
                        zip(names, engines[0].sources_now(), parts, strict=True)
                    )
                    if source and name in wanted
                ]
                with _opened(output) as file:
                    if format == "csv":
                        write_table(file, tracks)
                    else:
                        write_midi(file, tracks, seconds, input_mark(reader), self.tempo)
                saved = self._save_model(engines[0])
        if not any(len(track.notes) for track in tracks):
            console.warn(
                f"No notes were found in {reader.name}. Check that it holds music, and that no source is muted."
            )
        counts = ", ".join(f"{track.name} {len(track.notes)}" for track in tracks) or "none"
        return f"Wrote {'standard output' if is_pipe(output) else output}, with these notes: {counts}.{saved}"

    def _engines(self, reader: AudioReader, only: Sequence[str]) -> tuple[list[Engine], Sequence[str]]:
        """With the sources that nobody plays."""
        preset, lineup, absent = with_lineup(with_count(self.preset, reader), self._listens, reader)
        if reader.file and not only and self._leaves_players_open:
            preset, lineup, absent = with_players(preset, reader)
        settings = changed(preset.settings, {"phase": "mixture"})  # the cheapest, since no stem is wanted
        arguments = reader.sample_rate, settings, lineup or as_model(preset.model), reader.channels
        return best_engines(*arguments, sides=0) if self.best else [Engine(*arguments)], absent

    @property
    def _leaves_players_open(self) -> bool:
        """At most one is named, and nothing else relies on the usual strips."""
        preset, sources = self.preset, self.preset.settings.sources or ()
        relies = preset.model, preset.mixer.sources, preset.settings.spare, self.automation, self.save_model
        return isinstance(sources, tuple) and len(sources) < 2 and not any((*relies, *(move[0] for move in self.moves)))


def _track(name: str, strip: int, source: Source, notes: Part) -> Track:
    """Tracks keep two kits apart, so both can have the drums' channel."""
    if source.percussive and not source.stand_ins:
        notes["channel"] = DRUM_CHANNEL
    return Track(name, program_of(source), DRUM_CHANNEL if source.percussive else strip, notes)


@contextmanager
def _opened(output: Path) -> Iterator[BinaryIO]:
    if is_pipe(output):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with whole_or_nothing(output) as temporary, temporary.open("wb") as file:
        yield file
