"""`rtsep learn`: the soundcheck, from files or from the audio input."""

from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli import console, options


def learn(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=FILE[@START-END]...",
            help="A source and a clip of it alone; times are seconds or M:SS. Repeat a name for more clips.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL.npz", help="The model to write.", show_default=False)
    ],
    force: options.ForceOption = False,
) -> None:
    """Learn each source from some 10 s of it alone, for use with --model.

    Have each player cover the range and the ways of playing that the piece will use.

    \b
    Examples:
      rtsep learn violin=violin.wav cello=cello.wav -o duo.npz
      rtsep learn voice=verse.wav voice=chorus.wav guitar=song.flac@0:02-0:14 -o song.npz
    """
    from rtsep.cli.clips import parse_clip, read_clips
    from rtsep.sources import learning

    clips = [parse_clip(word) for word in words]
    options.check_output(output, force=force, inputs=[clip.path for clip in clips])
    with console.progress("Learning"):
        model = learning.learn(*read_clips(clips))
    model.save(output)
    for source in model._sources:
        console.note(f"{source.name}: {source.kind}")
    console.note(f"Wrote {output}. Use it with --model.")
