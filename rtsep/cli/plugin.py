"""`rtsep plugin`: the engine as an LV2 and a VST3 plugin."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli import options
from rtsep.io import console
from rtsep.io.atomic import check_writable, real_path
from rtsep.io.locks import locked


def plugin(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder to write to; this one if not given."),
    ] = None,
    install: Annotated[bool, typer.Option("--install", help="Write to your own plugin folders.")] = False,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="What hosts show, and saved sessions know it by.")
    ] = "rtsep",
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    spare: options.SpareOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    assignments: options.SetOption = None,
    portable: Annotated[
        bool, typer.Option("--portable", help="Build for other computers of this kind too, not this one alone.")
    ] = False,
    force: options.ForceOption = False,
) -> None:
    """Build an LV2 and a VST3 plugin, to separate or upmix inside a DAW.

    The plugin has a stereo mix and an output for each source, and needs no Python. In the DAW, choose each strip's
    instrument from a list, or teach it. The number of strips and the latency are fixed when the plugin is built, so
    give each variant a name of its own.

    \b
    Examples:
      rtsep plugin --install
      rtsep plugin --install --spare 2 --name "rtsep six"
      rtsep plugin --install --preset band --name "rtsep band"
      rtsep plugin -o plugins --model duo.npz --latency low --name duo --portable
    """
    chosen = options.chosen_preset(preset, sources, model, latency, assignments=assignments, spare=spare)

    from rtsep.hosts.plugin.build import build_bundles
    from rtsep.hosts.plugin.bundles import FORMATS, check_bundle_path, user_folders, write_bundle
    from rtsep.hosts.plugin.identity import Identity
    from rtsep.hosts.plugin.lv2 import check_replaceable
    from rtsep.hosts.plugin.targets import this_platform

    identity, target = Identity(name), this_platform()
    folders = list(user_folders(target.system).items()) if install else []
    if output or not install:
        folders += [(kind, output or Path()) for kind in FORMATS]
    paths = {real_path(folder) / f"{name}.{kind}": kind for kind, folder in folders}
    with ExitStack() as stack:
        for path in paths:
            check_writable(path.with_name(path.name + ".new"))  # a bundle is a folder, and this wants a file
            stack.enter_context(locked(path))
            check_bundle_path(path, force=force)
        with console.progress(f"Building {name}"):
            bundles = build_bundles(identity, chosen, target, portable=portable)
        for path in paths:
            check_replaceable(path, bundles["lv2"])
        for path, kind in paths.items():
            write_bundle(bundles[kind], path)
            console.note(f"Wrote {path}")
    console.note("Have your DAW scan for plugins again." if install else "--install puts them where a DAW looks.")
