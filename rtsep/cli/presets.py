"""`rtsep presets`: list the built-in presets, or print one."""

import sys
from typing import Annotated

import typer

from rtsep.io import console


def presets(
    name: Annotated[str | None, typer.Argument(metavar="NAME|FILE", help="A preset to check and print.")] = None,
) -> None:
    """List the built-in presets, or print one to start your own from.

    \b
    Examples:
      rtsep presets
      rtsep presets band > my-band.toml
    """
    from rtsep.io.preset_files import built_in_presets, find_preset, load_preset, preset_text

    if name is None:
        console.table(("Preset", "For"), [(known, load_preset(known).description) for known in built_in_presets()])
    else:
        load_preset(name)
        sys.stdout.buffer.write(preset_text(find_preset(name)).encode())  # TOML is UTF-8 in any locale
