"""The options that several commands share, and the preset they add up to."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.engine.parameters import changed, parameters
from rtsep.engine.settings import Settings
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.engine.preset import Preset


_PHASES = ", ".join(parameters(Settings)["phase"].choices)


def _engine_option(flag: str, metavar: str, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


PresetOption = Annotated[
    str | None, _engine_option("--preset", "NAME|FILE", "Start from a preset; `rtsep presets` lists them.")
]
SourcesOption = Annotated[
    str | None, _engine_option("--sources", "N|auto|NAMES", "How many sources, or which: bass,drums,vocals,other.")
]
ModelOption = Annotated[Path | None, _engine_option("--model", "FILE", "Sources learned by `rtsep learn`.")]
LatencyOption = Annotated[
    str | None, _engine_option("--latency", "LEVEL", "low (12 ms), normal (35 ms, the default) or high (150 ms).")
]
PhaseOption = Annotated[str | None, _engine_option("--phase", "METHOD", f"{_PHASES}. The first is the default.")]
SetOption = Annotated[
    list[str] | None, _engine_option("--set", "KEY=VALUE", "Change any setting, such as mask=binary. Repeatable.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace outputs that exist.")]


def chosen_preset(
    preset: str | None = None,
    sources: str | None = None,
    model: Path | None = None,
    latency: str | None = None,
    phase: str | None = None,
    assignments: Iterable[str] | None = None,
    *,
    offline: bool = False,
) -> "Preset":
    """The preset, changed by `--set`, changed by the other flags. Its sources may still be "auto"."""
    from rtsep.engine.preset import load_preset

    chosen = load_preset(preset)
    # A model given here brings its own sources, in place of the preset's.
    changes: dict[str, str | None] = {"sources": None} if model else {}
    changes |= (split_assignment(text, "--set", "KEY=VALUE, such as mask=binary") for text in assignments or ())
    flags = {"sources": sources, "latency": latency, "phase": phase, "run": "offline" if offline else None}
    changes |= {key: value for key, value in flags.items() if value is not None}
    return dataclasses.replace(chosen, settings=changed(chosen.settings, changes), model=model or chosen.model)


def split_assignment(text: str, taker: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value):
        raise RtsepError(f"{taker} takes {form}, not {text!r}.")
    return key.strip(), value


def check_output(path: Path, *, force: bool, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, to replace an input, or any other file without `--force`."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return
    if any(source and os.path.exists(source) and path.samefile(source) for source in inputs):  # noqa: PTH110
        raise RtsepError(f"{path} is an input, and is never overwritten. Choose another output.")
    if path.is_dir():
        raise RtsepError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if not force:
        raise RtsepError(f"{path} exists. Choose another output, or add --force to replace it.")
