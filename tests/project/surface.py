"""The public surface of the installed rtsep, as plain data.

After a release that adds to it, store it beside the others:
python -m tests.project.surface > tests/samples/surface-VERSION.json
"""

import dataclasses
import inspect
import json
import re
from importlib import import_module

import numpy as np
import typer

import rtsep
from rtsep.cli.app import app
from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.config.settings import Settings
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.sources.factory import instrument_names
from rtsep.engine.sources.roles import ROLES
from rtsep.hosts.plugin.description import Description
from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.lv2 import lv2_files
from rtsep.hosts.plugin.parameters import list_parameters, symbol_id
from rtsep.hosts.plugin.targets import Platform
from rtsep.io.preset_files import built_in_presets


def signature(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def members(name, thing):
    """Each public callable's parameters, and None for each attribute."""
    if not inspect.isclass(thing):
        return {name: signature(thing)}
    if issubclass(thing, Exception):
        return {name: None} | {f"{name} is a {base.__name__}": None for base in thing.__mro__[1:-1]}
    found = {name: signature(thing)}
    if dataclasses.is_dataclass(thing):
        found |= {f"{name}.{field.name}": None for field in dataclasses.fields(thing)}
    for member, value in inspect.getmembers(thing):
        if not member.startswith("_"):
            found[f"{name}.{member}"] = signature(value) if inspect.isroutine(value) else None
            if isinstance(value, property) and value.fset:
                found[f"{name}.{member} can be set"] = None
    return found


def python_names():
    found = {}
    for module in map(import_module, ("rtsep", "rtsep.evaluation")):
        for name in module.__all__:
            found |= members(f"{module.__name__}.{name}", getattr(module, name))
    separation = rtsep.separate_offline(np.zeros(8000), 8000, sources=2, settings={"iterations": 1})
    return found | {f"Separation.{field.name}": None for field in dataclasses.fields(separation)}


def words():
    """Everything that is named on a command line or in a preset, by kind."""
    group = typer.main.get_command(app)
    commands = {"rtsep": group} | {f"rtsep {name}": command for name, command in group.commands.items()}
    flags = {
        name: [flag for each in command.params for flag in each.opts + each.secondary_opts if flag.startswith("-")]
        for name, command in commands.items()
    }
    tables = {"settings": parameters(Settings), "mixer": parameters(MixerSetup), "strip": parameters(Strip)}
    choices = {
        f"{table} {key}": list(each.choices) for table in tables for key, each in tables[table].items() if each.choices
    }
    processor = rtsep.Processor(8000)
    return {
        **flags,
        **{table: list(keys) for table, keys in tables.items()},
        **choices,
        "presets": list(built_in_presets()),
        "instruments": [*instrument_names(), *ROLES],
        "main controls": list(processor.get()),
        "source controls": list(processor.get(1)),
    }


def stem_names():
    told = {
        "default": {},
        "three": {"sources": 3},
        "one name": {"sources": "vocals"},
        "a name twice": {"sources": "violin,violin"},
        **{f"preset {name}": {"preset": name} for name in ("band", "duo", "stems", "upmix")},
    }
    return {case: list(rtsep.Separator(8000, **arguments).sources) for case, arguments in told.items()}


def plugin(name, sources):
    """What a host's saved session refers to. Automation is stored as a share of a range, so ranges are part of it."""
    identity, controls = Identity(name), list_parameters(Controls(MixerSetup(), sources), 0)
    files = lv2_files(Description(identity, sources, 0, controls, {}, {}, b""), b"", Platform("linux", "x86_64"))
    _, mono, stereo = re.split(r"(?m)^(?=<\S+> a lv2:Plugin)", files["plugin.ttl"].decode())
    found = {"uri": identity.uri, "class": " ".join(f"{word:08x}" for word in identity.class_id)}
    for each in controls:
        found[f"parameter {symbol_id(each.symbol)}"] = (
            f"{each.symbol}: {each.default:g} in {each.low:g} to {each.high:g}"
        )
    found["stereo uri"] = stereo[1 : stereo.index(">")]
    return found | lv2_ports(mono) | {f"stereo {key}": port for key, port in lv2_ports(stereo).items()}


def lv2_ports(turtle):
    ports = re.findall(r'a lv2:(\w+)Port, lv2:(\w+)Port ;\s+lv2:symbol "(\w+)"(.*?)lv2:index', turtle, re.S)
    found, channels = {}, {"Input": 0, "Output": 0}
    for direction, kind, symbol, more in ports:
        if kind == "Audio":
            channels[direction] += 1
            found[f"port {symbol}"] = f"{direction} channel {channels[direction]}"
        else:
            numbers = re.findall(r"lv2:(default|minimum|maximum) (\S+)", more)
            found[f"port {symbol}"] = ", ".join([direction, *(f"{key} {float(value):g}" for key, value in numbers)])
    return found


def plugins():
    told = {"rtsep": ("bass", "drums", "low", "high"), "Dúo #1": ("1st violin", "violin_2")}
    return {name: plugin(name, sources) for name, sources in told.items()}


if __name__ == "__main__":
    print(
        json.dumps({"python": python_names(), "words": words(), "stems": stem_names(), "plugins": plugins()}, indent=1)
    )
