"""`rtsep learn`: the soundcheck, from files or from the audio input."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rtsep
from rtsep.cli import options
from rtsep.errors import RtsepError
from rtsep.io import console
from rtsep.io.atomic import folded, free_path, real_path, whole_or_nothing
from rtsep.io.outputs import Outputs

if TYPE_CHECKING:
    from rtsep.engine.sources.source import Source


def learn(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=FILE[@START-END]",
            help="A source and a clip of it alone; times are seconds or M:SS. Repeat a name for more clips.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="MODEL.npz", help="The model to write: model.npz, or that of --model."),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL.npz", help="Replace or add players in this model, and keep its others."),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="NAME=KIND",
            help="What a source is: melodic, chordal, percussive or an instrument, such as anna=vocals. Repeatable.",
            show_default=False,
        ),
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Record each source named without a file.")] = False,
    seconds: Annotated[
        int, typer.Option("--seconds", min=1, max=600, metavar="S", help="The length of each recording.")
    ] = 10,
    device: Annotated[
        str | None, typer.Option("--device", "--input-device", metavar="NAME|N", help="The input to record from.")
    ] = None,
    input_channel: options.InputChannelOption = "1",
    rate: options.RateOption = None,
    force: options.ForceOption = False,
) -> None:
    """Learn each source from some 10 s of it alone, for use with --model.

    Have each player cover the range, and the ways of playing, that the piece will use.

    \b
    Examples:
      rtsep learn violin=violin.wav cello=cello.wav -o duo.npz
      rtsep learn voice=verse.wav voice=chorus.wav guitar=song.flac@0:02-0:14 -o song.npz
      rtsep learn --live violin cello -o duo.npz
      rtsep learn --model trio.npz saxophone=take2.wav
    """
    from rtsep.cli.clips import at_one_rate, parse_clip, read_clip
    from rtsep.engine.sources.kinds import stated_kinds
    from rtsep.engine.sources.learning import lessons
    from rtsep.engine.sources.source import check_names
    from rtsep.io.model_file import MAX_STORED_SOURCES, read_model

    channels = options.input_channels(input_channel)
    to_record = [word.strip() for word in words if live and "=" not in word]
    clips = [parse_clip(word) for word in words if "=" in word or not live]
    names = list(dict.fromkeys(word.partition("=")[0].strip() for word in words))
    check_names(names)
    stated = dict(options.split_assignment(text, "--kind", "NAME=KIND, such as anna=vocals") for text in kinds or ())
    known = stated_kinds(names, stated)  # a mistake is reported before anyone has played

    output = output or model or Path("model.npz")
    kept = read_model(model) if model else ()
    if len({folded(name) for name in (*names, *(source.name for source in kept))}) > MAX_STORED_SOURCES:
        raise RtsepError(f"A model holds up to {MAX_STORED_SOURCES} sources. Put the others in a second one.")
    in_place = model is not None and real_path(model) == real_path(output)
    copy = free_path(output.with_stem(f"{output.stem}-before")) if in_place and not force else None

    with Outputs(force=force or in_place, inputs=[clip.path for clip in clips]).writing(output, copy):
        takes = [read_clip(clip) for clip in clips]
        if to_record:
            from rtsep.cli.takes import record_takes
            from rtsep.hosts.live.capture import open_capture

            with open_capture(device, channels, rate) as capture:
                takes += record_takes(capture, to_record, seconds, stated)
        audio, sample_rate = at_one_rate(takes)
        with console.progress("Learning"):
            learned = lessons({name: audio[name] for name in names}, sample_rate, stated)
        if copy:
            _keep_a_copy(output, copy)
        result = rtsep.Model(_merged(kept, [lesson.source for lesson in learned]))
        result.save(output)
    for lesson in learned:
        console.say(str(lesson))
    players = ", ".join(result.names)
    if not all(known.values()):
        console.note(
            "Where a name is no instrument's, the kind was judged from the clip. If one is wrong, give --kind."
        )
    if copy:
        console.note(f"The model as it was is in {copy}.")
    console.note(f"Wrote {output}{f', with {players}' if model else ''}. Use it with --model.")


def _merged(known: "Sequence[Source]", learned: "Sequence[Source]") -> "tuple[Source, ...]":
    """A player who is learned again keeps the same place, and so the same strip and MIDI controller."""
    return tuple({folded(source.name): source for source in (*known, *learned)}.values())


def _keep_a_copy(model: Path, copy: Path) -> None:
    with whole_or_nothing(copy) as temporary:
        shutil.copyfile(model, temporary)
