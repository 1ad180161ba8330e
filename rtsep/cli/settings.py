"""`rtsep settings`: list the settings that `--set` and presets take."""

from typing import Annotated

import typer

from rtsep.errors import RtsepError, suggestion
from rtsep.io import console


def settings(
    word: Annotated[
        str, typer.Argument(metavar="WORD", help="List only the settings whose names hold this.", show_default=False)
    ] = "",
) -> None:
    """List the settings, with their defaults and the values they take.

    \b
    Examples:
      rtsep settings
      rtsep settings mask
    """
    from rtsep.engine.config.reference import sections

    part = word.strip().lower().replace("-", "_")
    lines, keys = [], []
    for title, entries in sections().values():
        keys += [entry.key for entry in entries]
        if found := [entry for entry in entries if part in entry.key]:
            lines += ["", title]
        for key, default, allowed, meaning in found:
            lines += [f"  {key} = {default}" if default else f"  {key}", f"      {meaning}", f"      Takes {allowed}."]
    if not lines:
        remedy = suggestion(word, keys) or " `rtsep settings` lists them all."
        raise RtsepError(f"No setting has {word!r} in its name.{remedy}")
    for line in lines[1:]:
        console.say(line)
