"""`rtsep learn`: the soundcheck, from files or from the audio input."""

import functools
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rtsep
from rtsep.cli import options
from rtsep.errors import RtsepError
from rtsep.shell import console
from rtsep.shell.outputs import Outputs

if TYPE_CHECKING:
    from rtsep.cli.clips import Take
    from rtsep.live.capture import Capture


def learn(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=FILE[@START-END]",
            help="A source and a clip of it alone; times are seconds or M:SS. Repeat a name for more clips.",
            show_default=False,
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL.npz", help="The model to write.")] = Path(
        "model.npz"
    ),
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
    """
    from rtsep.cli.clips import at_one_rate, parse_clip, read_clip
    from rtsep.sources.kinds import stated_kinds
    from rtsep.sources.learning import lessons
    from rtsep.sources.source import check_names

    channels = options.input_channels(input_channel)
    to_record = [word.strip() for word in words if live and "=" not in word]
    clips = [parse_clip(word) for word in words if "=" in word or not live]
    names = list(dict.fromkeys(word.partition("=")[0].strip() for word in words))
    check_names(names)
    stated = dict(options.split_assignment(text, "--kind", "NAME=KIND, such as anna=vocals") for text in kinds or ())
    known = stated_kinds(names, stated)  # a mistake is reported before anyone has played

    with Outputs(force=force, inputs=[clip.path for clip in clips]).writing(output):
        takes = [read_clip(clip) for clip in clips]
        if to_record:
            from rtsep.live.capture import open_capture

            with open_capture(device, channels, rate) as capture:
                takes += _recorded(capture, to_record, seconds, stated)
        audio, sample_rate = at_one_rate(takes)
        with console.progress("Learning"):
            learned = lessons({name: audio[name] for name in names}, sample_rate, stated)
        rtsep.Model(tuple(lesson.source for lesson in learned)).save(output)
    for lesson in learned:
        console.say(str(lesson))
    if not all(known.values()):
        console.note(
            "Where a name is no instrument's, the kind was judged from the clip. If one is wrong, give --kind."
        )
    console.note(f"Wrote {output}. Use it with --model.")


def _recorded(capture: "Capture", names: Sequence[str], seconds: int, kinds: Mapping[str, str]) -> Iterator["Take"]:
    """Prompt for each take, and judge it while its player is still there to play again."""
    from rtsep.cli.clips import Take
    from rtsep.sources.learning import lessons

    console.note(f"Listening to {capture.name}.")
    for name in names:
        while True:
            console.note(f"Press Enter, then play {name} alone for {seconds} s.")
            answered = bool(sys.stdin and sys.stdin.readline())
            # Each take's warnings name its player, so that one which recurs is not passed over as a repeat.
            with (
                console.advice_to(functools.partial(_warn_of_take, name)),
                console.progress(f"Recording {name}", seconds) as advance,
            ):
                heard = capture.record(seconds, advance)
            clip = heard[:, 0] if heard.shape[1] == 1 else heard
            try:
                with console.progress(f"Checking {name}"):
                    (lesson,) = lessons(
                        {name: clip}, capture.sample_rate, {name: kinds[name]} if name in kinds else None
                    )
            except RtsepError as error:
                if not (answered and sys.stdin.isatty()):
                    raise
                console.warn(str(error))
            else:
                console.note(str(lesson))
                yield Take(name, clip, capture.sample_rate)
                break


def _warn_of_take(name: str, advice: str) -> None:
    console.warn(f"In the take of {name}: {advice}")
