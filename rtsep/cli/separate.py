"""`rtsep separate`: a file for each source."""

from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli import file_options, options


def separate(
    inputs: options.InputsArgument,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder for the stems; stems/<input> if not given."),
    ] = None,
    sources: options.SourcesOption = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="NAME", help="Write this stem, and everything else as a second. Repeatable."),
    ] = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    best: options.BestOption = False,
    focus: options.FocusOption = None,
    latency: options.LatencyOption = None,
    phase: options.PhaseOption = None,
    offline: options.OfflineOption = False,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    mutes: options.MuteOption = None,
    automation: options.AutomationOption = None,
    save_model: options.SaveModelOption = None,
    track: file_options.TrackOption = None,
    channel: file_options.ChannelOption = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name",
            metavar="PATTERN",
            help="Name the stems from {source}, {input}, {title}, {artist}, {album} and {track}.",
        ),
    ] = None,
    format: Annotated[
        str | None, typer.Option("--format", metavar="FORMAT", help="wav (the default), flac, ogg, mp3, opus or m4a.")
    ] = None,
    depth: options.DepthOption = None,
    bitrate: file_options.BitrateOption = None,
    jobs: options.JobsOption = None,
    skip_existing: options.SkipOption = False,
    force: options.ForceOption = False,
) -> None:
    """Separate audio files into a file for each source.

    Writes DIR/<source>.wav, or DIR/<input>/<source>.wav for several inputs: bass, drums, vocals and other, unless
    --sources, --model or a preset chooses others. Stems have the input's rate, length and channels, and add up to it.
    An output of - streams them as the channels of one WAV.

    \b
    Examples:
      rtsep separate song.mp3
      rtsep separate quartet.wav -o stems --sources violin,violin,viola,cello
      rtsep separate song.mp3 -o stems --only vocals --format mp3
      rtsep separate concert.wav -o stems --model duo.npz
      rtsep separate album/*.flac -o stems --format flac --skip-existing
      rtsep separate music -o stems --name "{title} - {source}"
      rtsep separate duet.wav -o stems --preset tygel
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments, offline=offline)
    moves = options.mixer_moves(gains, mutes=mutes, focus=focus)

    from rtsep.engine.config.groups import names_to_listen_for, with_suitable_sources
    from rtsep.engine.sources.selection import BAND
    from rtsep.hosts.files.destinations import stem_outputs
    from rtsep.hosts.files.jobs import FileJobs

    wanted = [source.strip() for text in only or () for source in text.split(",")]
    named = [*wanted, *(source for source, _, _ in moves if source)]
    is_blind = chosen.settings.run != "stream" and not wanted  # the papers' methods have their own default
    suitable = chosen if is_blind else with_suitable_sources(chosen, named)
    outputs, format = stem_outputs(inputs, output, name, format)
    FileJobs(
        list(outputs),
        suitable,
        listen_for=names_to_listen_for(chosen, named) if wanted else (),
        assumes_band=not wanted and suitable != chosen and suitable.settings.sources == BAND,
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
    ).separate(outputs, format, jobs, wanted)
