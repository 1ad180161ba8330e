"""The `rtsep` command. Commands import what is heavy only when they run, so that `--help` is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import rtsep
from rtsep.cli.command import Command
from rtsep.cli.demo import demo
from rtsep.cli.detect import detect
from rtsep.cli.devices import devices
from rtsep.cli.evaluate import evaluate
from rtsep.cli.instruments import instruments
from rtsep.cli.learn import learn
from rtsep.cli.live import live
from rtsep.cli.notes import notes
from rtsep.cli.plot import plot
from rtsep.cli.plugin import plugin
from rtsep.cli.presets import presets
from rtsep.cli.remix import remix
from rtsep.cli.separate import separate
from rtsep.cli.settings import settings
from rtsep.cli.upmix import upmix
from rtsep.errors import RtsepError
from rtsep.io import console
from rtsep.io.interrupts import unwind_on_signals

COMMANDS: list[Callable[..., None]] = [
    demo,
    live,
    upmix,
    separate,
    remix,
    notes,
    plugin,
    learn,
    evaluate,
    detect,
    plot,
    devices,
    instruments,
    presets,
    settings,
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in COMMANDS:
    summary = (command.__doc__ or "").partition("\n")[0]  # given whole, or the list cuts it short
    app.command(cls=Command, short_help=summary)(command)


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"rtsep {rtsep.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Separate music into its sources, or upmix it to stereo, live or from files.

    \b
    Examples:
      rtsep demo
      rtsep upmix old-record.flac -o stereo.wav
      rtsep separate song.mp3 -o stems --sources bass,drums,vocals,other
      rtsep remix song.mp3 -o karaoke.mp3 --mute vocals
      rtsep learn violin=violin.wav cello=cello.wav -o duo.npz
      rtsep live --model duo.npz --route sources
    """


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status. What the user can put right is reported in one line."""
    try:
        with console.advice_to(console.warn):
            app(arguments, prog_name="rtsep")
    except SystemExit as stop:
        return int(stop.code or 0)
    except RtsepError as error:
        console.complain(str(error))
    except MemoryError:
        console.complain("Out of memory. Use a shorter file, fewer sources or fewer --jobs.")
    except OSError as error:
        console.complain(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    return 1


def main() -> None:
    # The matrices are small, and --jobs is what uses the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name the terminal cannot show is no reason to fail
    unwind_on_signals()
    atexit.register(gc.freeze)  # or a fifth of a short run goes on collecting Numba's objects as Python exits
    sys.exit(run(sys.argv[1:]))
