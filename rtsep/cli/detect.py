"""`rtsep detect`: which source plays when."""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli import options
from rtsep.errors import RtsepError
from rtsep.hosts.files.workers import reporter
from rtsep.io import console
from rtsep.io.outputs import Outputs

if TYPE_CHECKING:
    from rtsep.engine.config.preset import Preset
    from rtsep.evaluation.timeline import Timeline

_SUFFIXES = {".csv": "csv", ".json": "json", ".txt": "labels"}


def detect(
    input: Annotated[
        Path, typer.Argument(metavar="IN", help="An audio file, or - for standard input.", show_default=False)
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Also write .csv, .json, or .txt labels for Audacity."),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="csv, json or labels. With no -o, it is printed."),
    ] = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    assignments: options.SetOption = None,
    force: options.ForceOption = False,
) -> None:
    """Say which source plays when.

    Prints a timeline. It is most accurate with a model of the same players, from `rtsep learn`.

    \b
    Examples:
      rtsep detect concert.wav --model duo.npz
      rtsep detect song.mp3 --sources bass,drums,vocals,other -o labels.txt
      rtsep detect concert.wav --model duo.npz --format json
    """
    chosen = options.chosen_preset(preset, sources, model, assignments=assignments)

    from rtsep.evaluation.timeline import FORMATS
    from rtsep.io.atomic import whole_or_nothing
    from rtsep.io.audio.reading import is_pipe

    format = _chosen_format(format, output)
    to_file = output if output and not is_pipe(output) else None
    with Outputs(force=force, inputs=[input, *chosen.files]).writing(to_file):
        timeline = _listen(input, chosen)
        text = FORMATS[format](timeline) if format else ""
        if to_file:
            with whole_or_nothing(to_file) as temporary:
                # Without the byte-order mark, Excel would misread names that are not ASCII.
                temporary.write_text(text, encoding="utf-8-sig" if format == "csv" and not text.isascii() else "utf-8")
    if to_file:
        console.note(f"Wrote {to_file}.")
    elif format:
        sys.stdout.write(text)
        return
    _show(timeline)


def _chosen_format(format: str | None, output: Path | None) -> str | None:
    implied = _SUFFIXES.get(output.suffix.lower()) if output else None
    if format is None:
        if output and not implied:
            raise RtsepError(
                f"Cannot tell what to write to {output}. End it in {', '.join(_SUFFIXES)}, or add --format."
            )
        return implied
    if format.lower() not in _SUFFIXES.values():
        raise RtsepError(f"--format cannot be {format!r}: give {', '.join(_SUFFIXES.values())}.")
    return format.lower()


def _listen(path: Path, preset: "Preset") -> "Timeline":
    from rtsep.engine.config.declarations import changed
    from rtsep.engine.config.mixer_setup import MixerSetup, Strip
    from rtsep.engine.mixer.controls import Controls
    from rtsep.evaluation.activity import find_timeline
    from rtsep.hosts.files.run import start_run
    from rtsep.io.audio.reading import open_audio

    # Nobody hears these stems, so their phase is not worth rebuilding.
    preset = dataclasses.replace(preset, settings=dataclasses.replace(preset.settings, phase="mixture"))
    with open_audio(path) as reader, console.progress("Listening", 1) as advance:
        run = start_run(reader, preset)
        players = zip(run.sources, preset.mixer.strips(run.sources), strict=True)
        setup = MixerSetup(
            sources={name: changed(Strip(), {"instrument": strip.instrument}) for name, strip in players}
        )
        controls = Controls(setup, run.sources, frozen=not preset.settings.adapt, inputs=reader.channels)
        stems = (output.stems for output in run.outputs(controls, reporter(advance), stems=True))
        return find_timeline(stems, run.sources, reader.sample_rate, learned=preset.model is not None)


def _show(timeline: "Timeline") -> None:
    from rich.cells import cell_len

    from rtsep.evaluation.timeline import as_bars, clock

    if not timeline.events():
        console.say(f"Nothing plays in these {timeline.seconds:.1f} s.")
        return
    end = clock(timeline.seconds)
    name_cells = max(cell_len(name) for name, spans in timeline.spans.items() if spans)
    cells = min(max(console.stdout.width - name_cells - len(end) - 4, 20), 120)
    console.say(f"{'':{name_cells}}  {clock(0):{cells - len(end)}}{end}  {'plays':>{len(end)}}")
    for name, bar, seconds in as_bars(timeline, cells, ".+#" if console.stdout.options.ascii_only else "·▒█"):
        console.say(f"{name}{' ' * (name_cells - cell_len(name))}  {bar}  {clock(seconds):>{len(end)}}")
    console.say()
    rows = ([clock(start), clock(stop), name] for start, stop, name in timeline.events())
    console.table(["from", "to", "source"], rows)
