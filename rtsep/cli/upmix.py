"""`rtsep upmix`: mono files to stereo."""

import os
from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli import options


def upmix(
    inputs: options.InputsArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="FILE|DIR", help="A file, - or a folder; <input>-stereo.wav if not given."
        ),
    ] = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    pans: options.PanOption = None,
    mutes: options.MuteOption = None,
    width: options.WidthOption = None,
    automation: options.AutomationOption = None,
    save_model: options.SaveModelOption = None,
    format: options.FormatOption = None,
    depth: options.DepthOption = None,
    jobs: options.JobsOption = None,
    skip_existing: options.SkipOption = False,
    force: options.ForceOption = False,
) -> None:
    """Turn mono files into stereo, with each source in its own place.

    At the default gains, the mean of left and right is the input. Several inputs go to DIR/<input>.wav.

    \b
    Examples:
      rtsep upmix old-record.flac -o stereo.wav
      rtsep upmix duet.wav -o stereo.flac --model duo.npz --pan violin=-0.7 --pan cello=0.7
      rtsep upmix shellac.wav -o clean.wav --model hiss.npz --sources noise,rest --mute noise
      ffmpeg -i talk.m4a -f wav - | rtsep upmix - -o - | aplay
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    moves = options.mixer_moves(gains, pans, mutes, width)

    from rtsep.cli.batch import output_names
    from rtsep.cli.file_jobs import FileJobs

    names = output_names(inputs)
    if output and not _names_a_folder(output, len(names)):
        options.chosen_format(format, depth, Path(output))
        outputs = dict.fromkeys(names, Path(output))
    else:
        ending = f"{'' if output else '-stereo'}.{options.chosen_format(format, depth)}"
        outputs = {path: Path(output or "", name + ending) for path, name in names.items()}
    FileJobs(inputs, chosen, moves, automation, save_model, depth, force, skip_existing).upmix(outputs, jobs)


def _names_a_folder(output: str, inputs: int) -> bool:
    from rtsep.files.writing import FORMATS

    if output.endswith(("/", os.sep)) or os.path.isdir(output):  # noqa: PTH112
        return True
    return inputs > 1 and output != "-" and Path(output).suffix[1:].lower() not in FORMATS
