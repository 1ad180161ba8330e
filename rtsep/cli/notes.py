"""`rtsep notes`: a MIDI track for each source."""

from typing import Annotated

import typer

from rtsep.cli import file_options, options
from rtsep.errors import RtsepError


def notes(
    inputs: options.InputsArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="A .mid or .csv file, or a folder; <input>.mid if not given."
        ),
    ] = None,
    sources: options.SourcesOption = None,
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="NAME", help="Write only this source's notes. Repeatable.")
    ] = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    best: Annotated[bool, typer.Option("--best", help="Keep the notes that most of five engines find. Slow.")] = False,
    tempo: Annotated[
        float, typer.Option("--tempo", metavar="BPM", help="Your DAW's tempo, so that the notes fall on its bars.")
    ] = 120,
    latency: options.LatencyOption = None,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    mutes: options.MuteOption = None,
    automation: options.AutomationOption = None,
    save_model: options.SaveModelOption = None,
    track: file_options.TrackOption = None,
    channel: file_options.ChannelOption = None,
    name: file_options.NameOption = None,
    format: Annotated[str | None, typer.Option("--format", metavar="FORMAT", help="mid (the default) or csv.")] = None,
    jobs: options.JobsOption = None,
    skip_existing: options.SkipOption = False,
    force: options.ForceOption = False,
) -> None:
    """Write each player's notes as a MIDI file, with a track for each source.

    The notes line up with the audio at --tempo. Drums are on channel 10, as kick, snare and cymbals.
    Name the instruments with --sources: the notes are then far better.

    \b
    Examples:
      rtsep notes quartet.wav -o quartet.mid --sources violin,clarinet,saxophone,bassoon
      rtsep notes song.mp3 -o bass.mid --only bass
      rtsep notes concert.wav -o notes.csv --model duo.npz
      rtsep notes album -o midi --sources bass,drums,vocals,other --skip-existing
    """
    if not 10 <= tempo <= 999:
        raise RtsepError(f"--tempo cannot be {tempo:g}: give from 10 to 999 beats a minute.")
    chosen = options.chosen_preset(preset, sources, model, latency, None, assignments)
    moves = options.mixer_moves(gains, mutes=mutes)

    from rtsep.engine.config.groups import names_to_listen_for, with_suitable_sources
    from rtsep.hosts.files.destinations import note_outputs
    from rtsep.hosts.files.note_jobs import NoteJobs

    wanted = [source.strip() for text in only or () for source in text.split(",")]
    named = [*wanted, *(source for source, _, _ in moves if source)] if wanted else []
    outputs, format = note_outputs(inputs, output, name, format)
    NoteJobs(
        list(outputs),
        with_suitable_sources(chosen, named) if wanted else chosen,
        listen_for=names_to_listen_for(chosen, named),
        moves=moves,
        automation=automation,
        save_model=save_model,
        track=track,
        channel=file_options.chosen_channel(channel),
        best=best,
        tempo=tempo,
        force=force,
        skip_existing=skip_existing,
    ).notes(outputs, format, jobs, wanted)
