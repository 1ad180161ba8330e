"""`rtsep separate`: a file for each source."""

from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli import options


def separate(
    inputs: options.InputsArgument,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder for the stems; stems/<input> if not given."),
    ] = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    mutes: options.MuteOption = None,
    automation: options.AutomationOption = None,
    save_model: options.SaveModelOption = None,
    format: options.FormatOption = None,
    depth: options.DepthOption = None,
    jobs: options.JobsOption = None,
    skip_existing: options.SkipOption = False,
    force: options.ForceOption = False,
) -> None:
    """Separate audio files into a file for each source.

    Writes DIR/<source>.wav, or DIR/<input>/<source>.wav for several inputs. Stems have the input's rate, length and
    channels, and add up to it. An output of - streams them as the channels of one WAV.

    \b
    Examples:
      rtsep separate song.mp3 -o stems --sources bass,drums,vocals,other
      rtsep separate concert.wav -o stems --model duo.npz
      rtsep separate album/*.flac -o stems --format flac --skip-existing
      rtsep separate duet.wav -o stems --preset tygel
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    moves = options.mixer_moves(gains, mutes=mutes)

    from rtsep.cli.batch import output_names
    from rtsep.cli.file_jobs import FileJobs
    from rtsep.files.reading import is_pipe

    names = output_names(inputs)
    if output and (len(names) == 1 or is_pipe(output)):
        folders = dict.fromkeys(names, output)
    else:
        folders = {path: (output or Path("stems")) / name for path, name in names.items()}
    format = options.chosen_format(format, depth, output if output and is_pipe(output) else None)
    FileJobs(inputs, chosen, moves, automation, save_model, depth, force, skip_existing).separate(folders, format, jobs)
