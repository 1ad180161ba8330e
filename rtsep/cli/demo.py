"""`rtsep demo`: upmix and separate a built-in piece, with no device needed."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from rtsep.atomic import real_path
from rtsep.cli import options
from rtsep.shell import console
from rtsep.shell.outputs import Outputs

INSTRUMENTS = ("bass", "drums", "clarinet", "flute", "vocals")  # the piece's parts, in order

_WARM_UP_SECONDS = 2


def demo(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder to write in; a new rtsep-demo if not given."),
    ] = None,
    force: options.ForceOption = False,
) -> None:
    """Upmix and separate a short built-in piece, and say what to listen to.

    It also compiles all that `rtsep live` needs, so that a first show starts at once.

    \b
    Examples:
      rtsep demo
      rtsep demo -o first-try
    """
    import numpy as np

    from rtsep.cli.plot import PLOT_HINT, can_plot, write_picture
    from rtsep.demo import piece
    from rtsep.files.writing import write_audio
    from rtsep.jobs.file_jobs import FileJobs
    from rtsep.live.warm_up import warm_up

    folder, sources = output or _new_folder(), ",".join(INSTRUMENTS)
    folder = real_path(folder) if ".." in folder.parts else folder  # mono.wav is read back from where it is written
    mono, stereo, stems, picture = (folder / name for name in ("mono.wav", "stereo.wav", "stems", "demo.png"))
    outputs = Outputs(force=force)
    outputs.check(mono, stereo, picture, *(stems / f"{name}.wav" for name in INSTRUMENTS))

    mixture = np.sum([*piece.parts().values(), piece.singer()], axis=0)
    with outputs.claimed(mono, picture):  # the jobs claim the rest
        write_audio(mono, mixture, piece.SAMPLE_RATE)
        jobs = FileJobs([mono], options.chosen_preset("upmix", sources), force=force)
        jobs.upmix({mono: stereo})
        jobs.separate({mono: stems}, "wav")
        with console.compiling():
            warm_up(mixture[: _WARM_UP_SECONDS * piece.SAMPLE_RATE], piece.SAMPLE_RATE)
        if can_plot():
            write_picture(picture, mixture, piece.SAMPLE_RATE, jobs.preset, title="rtsep demo")
    guide = [
        (mono, f"The input. rtsep is told only --sources {sources}"),
        (stereo, "The singer, the bass and the kick stay in the centre; the flute sits left and the clarinet right."),
        (stems / "vocals.wav", "The singer alone. The other four are beside it."),
    ]
    if can_plot():
        guide.append((picture, "The same, as a picture."))
    console.say()
    console.say("Listen on headphones:")
    for path, description in guide:
        console.say(f"  {path}")
        console.say(f"      {description}")
    console.say()
    if not can_plot():
        console.say(f"There is a picture too. {PLOT_HINT}")
    console.say("Next, try a recording of your own: rtsep upmix FILE")


def _new_folder() -> Path:
    names = itertools.chain(["rtsep-demo"], (f"rtsep-demo-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())
