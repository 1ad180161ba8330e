"""`rtsep remix`: the same mix, with sources turned up, turned down or taken out."""

from typing import Annotated

import typer

from rtsep.cli import file_options, options


def remix(
    inputs: options.InputsArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="FILE|DIR", help="A file, - or a folder; <input>-remix.wav if not given."
        ),
    ] = None,
    mutes: options.MuteOption = None,
    gains: options.GainOption = None,
    automation: options.AutomationOption = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    best: options.BestOption = False,
    focus: options.FocusOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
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
    """Mute or rebalance the sources of a mix, for karaoke or practice.

    The output has the input's own channels and image, and with no changes it equals the input. Without --sources,
    --model or a preset, rtsep listens for who plays beside the instruments that you name, and says what it assumed.

    \b
    Examples:
      rtsep remix song.mp3 -o karaoke.mp3 --mute vocals
      rtsep remix song.flac -o practice.flac --gain drums=-6 --gain bass=3
      rtsep remix quartet.wav -o minus-one.wav --mute clarinet
      rtsep remix talk.mp4 -o clearer.mp4 --gain music=-12
      rtsep remix album -o karaoke --mute vocals --format mp3 --bitrate 192
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    moves = options.mixer_moves(gains, mutes=mutes, focus=focus)

    from rtsep.engine.config.groups import names_to_listen_for, with_suitable_sources
    from rtsep.hosts.files.destinations import mix_outputs
    from rtsep.hosts.files.jobs import FileJobs

    named = [source for source, _, _ in moves if source]
    outputs = mix_outputs(inputs, output, name, format, ending="-remix")
    FileJobs(
        list(outputs),
        with_suitable_sources(chosen, named),
        listen_for=names_to_listen_for(chosen, named),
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
    ).remix(outputs, jobs)
