"""`rtsep upmix`: mono files to stereo, and mono or stereo files to surround."""

from typing import Annotated

import typer

from rtsep.cli import file_options, options
from rtsep.errors import RtsepError


def upmix(
    inputs: options.InputsArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="FILE|DIR", help="A file, - or a folder; <input>-<layout>.wav if not given."
        ),
    ] = None,
    layout: Annotated[
        str, typer.Option("--layout", metavar="LAYOUT", help="stereo (the default), 5.1 or quad.", show_default=False)
    ] = "stereo",
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    best: options.BestOption = False,
    focus: options.FocusOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    pans: options.PanOption = None,
    spreads: options.SpreadOption = None,
    rears: Annotated[
        list[str] | None,
        typer.Option(
            "--rear", metavar="NAME=DEPTH", help="A source's depth, from 0 (front) to 1 (behind). Repeatable."
        ),
    ] = None,
    mutes: options.MuteOption = None,
    width: options.WidthOption = None,
    automation: options.AutomationOption = None,
    save_model: options.SaveModelOption = None,
    track: file_options.TrackOption = None,
    channel: file_options.ChannelOption = None,
    name: file_options.NameOption = None,
    format: file_options.FormatOption = None,
    depth: options.DepthOption = None,
    bitrate: file_options.BitrateOption = None,
    jobs: options.JobsOption = None,
    skip_existing: options.SkipOption = False,
    force: options.ForceOption = False,
) -> None:
    """Turn mono files into stereo, or mono and stereo into surround, with each source in its own place.

    At the default gains, the result folds back to the input. Several inputs go to DIR/<input>.wav. A video
    keeps its picture if the output is a video too.

    \b
    Examples:
      rtsep upmix old-record.flac -o stereo.wav
      rtsep upmix duet.wav -o stereo.flac --model duo.npz --pan violin=-0.7 --pan cello=0.7
      rtsep upmix shellac.wav -o clean.wav --model hiss.npz --sources noise,rest --mute noise --width 0
      rtsep upmix film.mkv -o surround.mkv --layout 5.1
      arecord -f cd -c 1 | rtsep upmix - -o - | aplay
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    moves = options.mixer_moves(gains, pans, mutes, width, spreads=spreads, depths=rears, focus=focus)

    from rtsep.engine.config.control_table import LAYOUTS
    from rtsep.engine.config.groups import with_middle_lines
    from rtsep.hosts.files.destinations import mix_outputs
    from rtsep.hosts.files.jobs import FileJobs

    if (layout := layout.lower()) not in LAYOUTS:
        raise RtsepError(f"--layout cannot be {layout!r}: give {', '.join(LAYOUTS)}.")
    if rears and layout == "stereo":
        raise RtsepError("--rear places a source in surround. Add --layout 5.1 or --layout quad.")
    outputs = mix_outputs(inputs, output, name, format, ending=f"-{layout}")
    FileJobs(
        list(outputs),
        chosen if automation or save_model else with_middle_lines(chosen),  # those two know the usual four strips
        layout=layout,
        moves=moves,
        automation=automation,
        save_model=save_model,
        track=track,
        channel=file_options.chosen_channel(channel),
        depth=depth,
        bitrate=file_options.chosen_bitrate(bitrate),
        best=best,
        force=force,
        skip_existing=skip_existing,
    ).upmix(outputs, jobs)
