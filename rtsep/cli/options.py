"""The options that several commands share, and the preset they add up to."""

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.method_settings import WHOLE_SIGNAL_PHASES
from rtsep.engine.config.settings import Settings
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.engine.config.preset import Preset
    from rtsep.engine.mixer.controls import Move


_PHASES = parameters(Settings)["phase"].choices
_STREAM_PHASES = [phase for phase in _PHASES if phase not in WHOLE_SIGNAL_PHASES]


def _option(flag: str, metavar: str, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


InputsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="IN", help="Audio or video files, folders, or - for standard input.", show_default=False),
]
PresetOption = Annotated[
    str | None, _option("--preset", "NAME|FILE", "Start from a preset; `rtsep presets` lists them.")
]
SourcesOption = Annotated[
    str | None, _option("--sources", "N|auto|NAMES", "How many sources, or which: bass,drums,vocals,other.")
]
ModelOption = Annotated[list[Path] | None, _option("--model", "FILE", "Sources learned by `rtsep learn`. Repeatable.")]
SpareOption = Annotated[
    str | None, _option("--spare", "N", "More strips, for guests: off until given an instrument or taught.")
]
LatencyOption = Annotated[
    str | None,
    _option(
        "--latency",
        "LEVEL",
        "The most delay: lowest (5 ms), low (12 ms), normal (35 ms, the default) or high (70 ms, that of files).",
    ),
]
PhaseOption = Annotated[
    str | None, _option("--phase", "METHOD", f"Each source's phase: {', '.join(_PHASES)}. The first is the default.")
]
LivePhaseOption = Annotated[
    str | None,
    _option("--phase", "METHOD", f"Each source's phase: {', '.join(_STREAM_PHASES)}. The first is the default."),
]
SetOption = Annotated[
    list[str] | None, _option("--set", "KEY=VALUE", "Change any setting, such as mask=binary. Repeatable.")
]
GainOption = Annotated[
    list[str] | None, _option("--gain", "NAME=DB", "A source's gain, or that of master, such as drums=-6. Repeatable.")
]
PanOption = Annotated[
    list[str] | None, _option("--pan", "NAME=PLACE", "A source's place, from -1 (left) to 1 (right). Repeatable.")
]
SpreadOption = Annotated[
    list[str] | None, _option("--spread", "NAME=AMOUNT", "How far a source fills both sides, from 0 to 1. Repeatable.")
]
FocusOption = Annotated[
    str | None, _option("--focus", "AMOUNT", "From -1 (fewest artefacts) to 1 (least bleed); 0 if not given.")
]
BestOption = Annotated[bool, typer.Option("--best", help="Average five engines. Five times as slow.")]
MuteOption = Annotated[list[str] | None, _option("--mute", "NAME", "Silence a source, such as noise. Repeatable.")]
WidthOption = Annotated[str | None, _option("--width", "AMOUNT", "Of the stereo image: 0 is mono, 1 usual, 2 most.")]
SaveModelOption = Annotated[Path | None, _option("--save-model", "FILE", "Store the templates as adapted at the end.")]
AutomationOption = Annotated[
    Path | None, _option("--automation", "FILE.mid", "Move the mixer's controls by a MIDI file, through the MIDI map.")
]
DepthOption = Annotated[
    str | None, _option("--depth", "DEPTH", "16, 24 or float. WAV is float, and FLAC 24, if not given.")
]
OfflineOption = Annotated[
    bool,
    typer.Option(
        "--offline",
        help="Run their whole-file methods. Not for quality: the default separates far better.",
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="N", help="Inputs to work on at once; one a core if not given."),
]
SkipOption = Annotated[bool, typer.Option("--skip-existing", help="Pass over inputs whose outputs are all done.")]
InputChannelOption = Annotated[
    str | None,
    typer.Option("--input-channel", metavar="N|L,R", help="The channel to listen to, 1 if not given, or two: 1,2."),
]
RateOption = Annotated[int | None, _option("--rate", "HZ", "The sample rate; the device's own if not given.")]
WebOption = Annotated[
    str | None,
    _option("--web", "[[HOST:]PORT]", "Serve the mixer to a browser; 0.0.0.0:8737 opens it to the network."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace outputs that exist.")]


def chosen_preset(
    preset: "str | Preset | None" = None,
    sources: str | None = None,
    models: Sequence[Path] | None = None,
    latency: str | None = None,
    phase: str | None = None,
    assignments: Iterable[str] | None = None,
    *,
    offline: bool = False,
    spare: str | None = None,
) -> "Preset":
    """The preset, changed by `--set`, changed by the other flags. Its sources may still be "auto"."""
    from rtsep.engine.config.preset import one_or_several
    from rtsep.io.preset_files import load_preset

    settings = dict(split_assignment(text, "--set", "KEY=VALUE, such as mask=binary") for text in assignments or ())
    flags = {"sources": sources, "latency": latency, "phase": phase, "run": "offline" if offline else None}
    chosen = load_preset(preset).overridden(settings, with_model=bool(models), spare=spare, **flags)
    return dataclasses.replace(chosen, model=one_or_several(models or chosen.models))


def mixer_moves(
    gains: Iterable[str] | None = None,
    pans: Iterable[str] | None = None,
    mutes: Iterable[str] | None = None,
    width: str | None = None,
    *,
    spreads: Iterable[str] | None = None,
    depths: Iterable[str] | None = None,
    focus: str | None = None,
) -> "list[Move]":
    """What the mixer's flags ask for. `Controls.set` checks the names and values."""
    moves: list[Move] = [
        (None, name, value) for name, value in (("width", width), ("focus", focus)) if value is not None
    ]
    for text in gains or ():
        source, gain = split_assignment(text, "--gain", "NAME=DB, such as drums=-6")
        moves.append((None, "master", gain) if source == "master" else (source, "gain", gain))
    for control, texts, flag, form in (
        ("pan", pans, "--pan", "NAME=PLACE, such as high=0.5"),
        ("spread", spreads, "--spread", "NAME=AMOUNT, such as other=1"),
        ("depth", depths, "--rear", "NAME=DEPTH, such as drums=0.8"),
    ):
        for source, value in (split_assignment(text, flag, form) for text in texts or ()):
            moves.append((source, control, value))
    return moves + [(source.strip(), "mute", "true") for text in mutes or () for source in text.split(",")]


def input_channels(text: str | None) -> tuple[int, ...]:
    """What `--input-channel` names: one channel, or a left and a right."""
    try:
        channels = (1,) if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        channels = ()
    if len(channels) not in (1, 2) or min(channels) < 1 or len(set(channels)) < len(channels):
        raise RtsepError(
            f"--input-channel cannot be {text!r}: give one channel, counted from 1, or two different ones, such as 1,2."
        )
    return channels


def split_assignment(text: str, taker: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value):
        raise RtsepError(f"{taker} takes {form}, not {text!r}.")
    return key.strip(), value
