"""`rtsep demo`: upmix and separate a built-in piece, with no device needed."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.cli import options
from rtsep.io import console
from rtsep.io.atomic import real_path
from rtsep.io.outputs import Outputs

if TYPE_CHECKING:
    from rtsep.arrays import Floats

INSTRUMENTS = ("bass", "drums", "clarinet", "flute", "vocals")  # the piece's parts, in order

_WARM_UP_SECONDS = 2
_INTRODUCTION = (
    "A short mono recording plays in a loop: a synthesised bass, drums, clarinet, flute and singer. "
    "rtsep separates it as it plays, and gives each player a fader.",
    "Mute the vocals, solo the flute, or pull the drums down. Bypass plays the recording as it was.",
)


def demo(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder to write in; a new rtsep-demo if not given."),
    ] = None,
    web: options.WebOption = None,
    force: options.ForceOption = False,
) -> None:
    """Upmix and separate a short built-in piece, and say what to listen to.

    It also compiles all that `rtsep live` needs, so that a first show starts at once. With --web it plays the piece
    in a loop instead, to be mixed in a browser.

    \b
    Examples:
      rtsep demo
      rtsep demo -o first-try
      rtsep demo --web
    """
    from rtsep.cli.plot import PLOT_HINT, can_plot, write_picture
    from rtsep.cli.synth import piece
    from rtsep.hosts.files.note_jobs import NoteJobs
    from rtsep.hosts.live.warm_up import warm_up
    from rtsep.io.audio.writing import write_audio

    if web is not None:
        _play_on_the_page(output, web, force=force)
        return
    folder, sources = output or _new_folder(), ",".join(INSTRUMENTS)
    folder = real_path(folder) if ".." in folder.parts else folder  # mono.wav is read back from where it is written
    mono, stereo, stems, picture = (folder / name for name in ("mono.wav", "stereo.wav", "stems", "demo.png"))
    notes, outputs = folder / "notes.mid", Outputs(force=force)
    outputs.check(mono, stereo, notes, picture, *(stems / f"{name}.wav" for name in INSTRUMENTS))

    mixture = _mixture()
    with outputs.claimed(mono, picture):  # the jobs claim the rest
        write_audio(mono, mixture, piece.SAMPLE_RATE)
        jobs = NoteJobs([mono], options.chosen_preset("upmix", sources), force=force)
        jobs.upmix({mono: stereo})
        jobs.separate({mono: stems}, "wav")
        jobs.notes({mono: notes}, "mid")
        with console.compiling():
            warm_up(mixture[: _WARM_UP_SECONDS * piece.SAMPLE_RATE], piece.SAMPLE_RATE)
        if can_plot():
            write_picture(picture, mixture, piece.SAMPLE_RATE, jobs.preset, title="rtsep demo")
    guide = [
        (mono, f"The input. rtsep is told only --sources {sources}"),
        (stereo, "The singer, the bass and the kick stay in the centre; the flute sits left and the clarinet right."),
        (stems / "vocals.wav", "The singer alone. The other four are beside it."),
        (notes, "What each of them plays, as a MIDI track."),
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
    console.say("Next, mix it in a browser: rtsep demo --web")
    console.say("Or try a recording of your own: rtsep upmix FILE")


def _play_on_the_page(folder: Path | None, web: str, *, force: bool) -> None:
    """With no folder given, every run shares one of rtsep's own, where a mix that the visitor writes also stays."""
    import platformdirs

    from rtsep.cli.show.show import Show
    from rtsep.cli.synth import piece
    from rtsep.io.audio.writing import write_audio
    from rtsep.ui.remote.remotes import Remotes

    Remotes(web, None).close()  # a port that cannot be had is refused before anything is written
    mono = real_path(folder or platformdirs.user_state_path("rtsep") / "demo") / "mono.wav"
    with Outputs(force=force or not folder).claimed(mono):
        write_audio(mono, _mixture(), piece.SAMPLE_RATE)
    for paragraph in _INTRODUCTION:
        console.note(paragraph)
    preset = options.chosen_preset("upmix", ",".join(INSTRUMENTS))
    show = Show(
        preset, {"output": None}, input=mono, web=web, looped=True, may_be_silent=True, introduction=_INTRODUCTION
    )
    show.run()


def _mixture() -> "Floats":
    import numpy as np

    from rtsep.cli.synth import piece

    return np.sum([*piece.parts().values(), piece.singer()], axis=0)


def _new_folder() -> Path:
    names = itertools.chain(["rtsep-demo"], (f"rtsep-demo-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())
