"""The two LV2 plugins and their ports. Both the Turtle and the table by which c/lv2.c connects them come from here."""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.parameters import UPMIX_SYMBOLS, Parameter, source_symbol

SIDES = ("left", "right")


class Role(Enum):
    """Named as `PortRole` is in c/plugin.h."""

    AUDIO_INPUT = auto()
    AUDIO_OUTPUT = auto()
    PARAMETER = auto()
    READING = auto()  # a parameter that is an output
    EVENTS = auto()  # the notes, and news that the state has changed
    ENABLED = auto()  # the host's own bypass button, which then keeps the delay
    LATENCY = auto()
    FREEWHEEL = auto()  # the host is rendering offline


class Group(NamedTuple):
    """A stereo pair of ports, or a strip's controls."""

    symbol: str
    name: str
    classes: str


class Port(NamedTuple):
    role: Role
    symbol: str
    name: str
    target: int = 0  # the index of its output bus or its parameter
    channel: int = 0
    group: Group | None = None
    is_optional: bool = False


class Lv2Plugin(NamedTuple):
    uri: str
    name: str
    ports: list[Port]


_STEREO_OUTPUT = "pg:StereoGroup, pg:OutputGroup"
INPUT, MIX = Group("input", "Input", "pg:StereoGroup, pg:InputGroup"), Group("mix", "Mix", _STEREO_OUTPUT)


def lv2_plugins(
    identity: Identity, sources: Sequence[str], spares: int, parameters: Sequence[Parameter]
) -> tuple[Lv2Plugin, Lv2Plugin]:
    """The one with a mono input, and the one with a stereo input. No name has a colon, so their URIs are their own."""
    mono, stereo = (_ports(sources, len(sources) - spares, parameters, channels) for channels in (1, 2))
    return (
        Lv2Plugin(identity.uri, identity.name, mono),
        Lv2Plugin(f"{identity.uri}:stereo", f"{identity.name} (stereo)", stereo),
    )


def _ports(sources: Sequence[str], named: int, parameters: Sequence[Parameter], channels: int) -> list[Port]:
    """Hosts list controls by index, so the stereo plugin has them strip by strip. The mono one keeps 0.2.0's first.

    A release's new ports come last, and are optional, as LV2 requires of a known URI.
    """
    stems = [
        _bus(Role.AUDIO_OUTPUT, Group(f"{source_symbol(source)}_out", source, _STEREO_OUTPUT), bus, channels)
        for bus, source in enumerate(sources, 1)
    ]
    shown = [each for each in parameters if each.symbol != "meters"]  # an LV2 host only reads them, so they always move
    if channels == 1:  # which is always upmixed
        shown = [each for each in shown if each.symbol not in UPMIX_SYMBOLS]
        first = [each for each in shown if each.release == 2]
    else:
        shown.sort(key=lambda each: each.slot)
        first = [each for each in shown if (each.strip or 0) < named and each.release <= 3]
    controls = {each.symbol: _control(index, each, sources) for index, each in enumerate(parameters)}
    required = [
        *_bus(Role.AUDIO_INPUT, INPUT, 0, channels),
        *(Port(Role.AUDIO_OUTPUT, side, side.title(), 0, channel, MIX) for channel, side in enumerate(SIDES)),
        *chain(*stems[:named]),
        *(controls[each.symbol] for each in first),
        Port(Role.ENABLED, "enabled", "Enabled"),
        Port(Role.LATENCY, "latency", "Latency"),
    ]
    later = [
        Port(Role.EVENTS, "notes", "Notes"),
        *(controls[each.symbol] for each in shown if each not in first and each.release <= 3),
        *chain(*stems[named:]),
        *(controls[each.symbol] for each in shown if each.release == 4),
        Port(Role.FREEWHEEL, "freewheel", "Freewheel"),
    ]
    return [*required, *(port._replace(is_optional=True) for port in later)]


def _control(index: int, parameter: Parameter, sources: Sequence[str]) -> Port:
    """A group is of inputs or of outputs, never of both."""
    source = None if parameter.strip is None else sources[parameter.strip]
    prefix, name = (f"{source_symbol(source)}_", source) if source else ("", "Main")
    if parameter.is_output:
        role, group = Role.READING, Group(f"{prefix}readings", name, "pg:OutputGroup")
    else:
        role, group = Role.PARAMETER, Group(f"{prefix}controls", name, "pg:InputGroup")
    return Port(role, parameter.symbol, parameter.name, index, group=group)


def _bus(role: Role, group: Group, bus: int, channels: int) -> list[Port]:
    if channels == 1:
        return [Port(role, group.symbol, group.name, bus)]
    return [
        Port(role, f"{group.symbol}_{side}", f"{group.name} {side}", bus, channel, group)
        for channel, side in enumerate(SIDES)
    ]
