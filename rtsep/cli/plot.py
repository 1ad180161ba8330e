"""`rtsep plot`: a picture of a separation."""

import math
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli import options
from rtsep.errors import RtsepError, RtsepWarning, suggestion
from rtsep.hosts.files.workers import reporter
from rtsep.io import console
from rtsep.io.outputs import Outputs

if TYPE_CHECKING:
    from rtsep.arrays import Floats
    from rtsep.engine.config.preset import Preset
    from rtsep.plotting.survey import Survey

PANELS = ("spectrograms", "activations", "templates", "timeline", "stereo", "cost")
PLOT_HINT = 'Pictures need the plot extra. Install it with: pip install "rtsep[plot]"'

_OVERVIEW = ("spectrograms", "activations", "stereo")
_LONGEST_SECONDS = 600  # the stems are held in memory, and no note could be seen in more
_MODEL_RATE = 48000


def plot(
    input: Annotated[
        Path | None,
        typer.Argument(
            metavar="[IN]", help="An audio file. Without one, only templates are drawn.", show_default=False
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help=".png or .svg; <input>.png if not given.")
    ] = None,
    show: Annotated[
        str | None, typer.Option("--show", metavar="PANELS", help=f"Some of {', '.join(PANELS)}; all if not given.")
    ] = None,
    start: Annotated[float, typer.Option("--start", metavar="SECONDS", help="Where in the file to begin.")] = 0,
    end: Annotated[float | None, typer.Option("--end", metavar="SECONDS", help="Where in the file to stop.")] = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
    force: options.ForceOption = False,
) -> None:
    """Separate a file and draw the result.

    One sheet holds the spectrograms, each source's activations and templates, who plays when, the stereo image of
    the upmix, and the cost by iteration.

    \b
    Examples:
      rtsep plot song.mp3 -o song.png
      rtsep plot concert.wav --model duo.npz --show activations,timeline --start 60 --end 90
      rtsep plot duet.wav --preset tygel --show cost -o cost.svg
      rtsep plot --model duo.npz -o templates.png
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    subject = input or next(iter(chosen.models), None)
    shown = _chosen_panels(show) if show is not None else PANELS if input else ["templates"]
    if not input and (set(shown) != {"templates"} or not (subject or chosen.settings.sources)):
        raise RtsepError("There is no audio to draw. Name a file, or give --model or --sources to see only templates.")
    name = subject.name if subject and subject != Path("-") else ""
    output = output or Path(f"{Path(name).stem or 'plot'}.png")
    if output.suffix.lower() not in (".png", ".svg"):
        raise RtsepError(f"Cannot tell what to write to {output}. End it in .png or .svg.")
    if not can_plot():
        raise RtsepError(PLOT_HINT)

    from rtsep.engine.stream.engine import Engine
    from rtsep.io.model_file import as_model
    from rtsep.plotting.survey import survey_templates

    with Outputs(force=force, inputs=[input, *chosen.files]).writing(output):
        if input:
            mono, sample_rate = _excerpt(input, start, end)
            write_picture(output, mono, sample_rate, chosen, title=name, shown=shown, start=start)
        else:
            with console.compiling():
                engine = Engine(_MODEL_RATE, chosen.settings, as_model(chosen.model))
                _write(output, survey_templates(engine), shown, name)
    console.note(f"Wrote {output}.")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def write_picture(
    path: Path,
    mono: "Floats",
    sample_rate: int,
    preset: "Preset",
    *,
    title: str,
    shown: Sequence[str] = _OVERVIEW,
    start: float = 0,
) -> None:
    """Separate the samples, which begin `start` seconds into their file, and draw the result."""
    from rtsep.hosts.auto_sources import counted
    from rtsep.plotting.survey import survey_stream, survey_whole_file

    with console.progress("Drawing", 1) as advance:
        preset = counted(preset, mono[: 30 * sample_rate], sample_rate)
        run = survey_stream if preset.settings.run == "stream" else survey_whole_file
        survey = run(mono, sample_rate, preset, reporter(advance))
        survey.start, survey.learned = start, preset.model is not None
        _write(path, survey, shown, title)


def _write(path: Path, survey: "Survey", shown: Sequence[str], title: str) -> None:
    from rtsep.io.atomic import whole_or_nothing
    from rtsep.plotting.sheet import render

    with whole_or_nothing(path) as temporary:
        temporary.write_bytes(render(survey, shown, console.printable(title), path.suffix[1:].lower()))


def _chosen_panels(show: str) -> list[str]:
    names = [name.strip().lower() for name in show.split(",")]
    for name in names:
        if name not in PANELS:
            remedy = suggestion(name, PANELS) or f" The panels are {', '.join(PANELS)}."
            raise RtsepError(f"There is no panel {name!r}.{remedy}")
    return names


def _excerpt(path: Path, start: float, end: float | None) -> tuple["Floats", int]:
    from rtsep.io.audio.reading import open_audio, to_mono

    end = math.inf if end is None else end
    if not 0 <= start < min(end, 1e9):
        raise RtsepError("--start and --end are seconds into the file. Give a start from 0, and a later end.")
    with open_audio(path) as reader:
        samples = reader.read(start, min(end, start + _LONGEST_SECONDS + 1))
    if not len(samples):
        raise RtsepError(f"{reader.name} holds nothing from {start:g} s on. Give an earlier --start.")
    if len(samples) > (longest := _LONGEST_SECONDS * reader.sample_rate):
        advice = f"Only {_LONGEST_SECONDS // 60} minutes of {reader.name} are drawn. Choose others with --start."
        warnings.warn(advice, RtsepWarning, stacklevel=2)
    return to_mono(samples[:longest]), reader.sample_rate
