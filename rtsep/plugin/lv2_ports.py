"""The two LV2 plugins and their ports. Both the Turtle and the table by which c/lv2.c connects them come from here."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from rtsep.plugin.identity import Identity
from rtsep.plugin.parameters import UPMIX_SYMBOLS, Parameter, source_symbol

SIDES = ("left", "right")


class Role(Enum):
    """Named as `PortRole` is in c/plugin.h."""

    AUDIO_INPUT = auto()
    AUDIO_OUTPUT = auto()
    PARAMETER = auto()
    ENABLED = auto()  # the host's own bypass button, which then keeps the delay
    LATENCY = auto()


class Group(NamedTuple):
    """A stereo pair of ports."""

    symbol: str
    name: str


class Port(NamedTuple):
    role: Role
    symbol: str
    name: str
    target: int = 0  # the index of its output bus or its parameter
    channel: int = 0
    group: Group | None = None


class Lv2Plugin(NamedTuple):
    uri: str
    name: str
    ports: list[Port]


INPUT, MIX = Group("input", "Input"), Group("mix", "Mix")


def lv2_plugins(
    identity: Identity, sources: Sequence[str], parameters: Sequence[Parameter]
) -> tuple[Lv2Plugin, Lv2Plugin]:
    """The one with a mono input, and the one with a stereo input. No name has a colon, so their URIs are their own."""
    mono, stereo = (list(_ports(sources, parameters, channels)) for channels in (1, 2))
    return (
        Lv2Plugin(identity.uri, identity.name, mono),
        Lv2Plugin(f"{identity.uri}:stereo", f"{identity.name} (stereo)", stereo),
    )


def _ports(sources: Sequence[str], parameters: Sequence[Parameter], channels: int) -> Iterator[Port]:
    yield from _bus(Role.AUDIO_INPUT, INPUT, 0, channels)
    for channel, side in enumerate(SIDES):
        yield Port(Role.AUDIO_OUTPUT, side, side.title(), 0, channel, MIX)
    for bus, source in enumerate(sources, 1):
        yield from _bus(Role.AUDIO_OUTPUT, Group(f"{source_symbol(source)}_out", source), bus, channels)
    for index, parameter in enumerate(parameters):
        if channels == 2 or parameter.symbol not in UPMIX_SYMBOLS:  # a mono input is always upmixed
            yield Port(Role.PARAMETER, parameter.symbol, parameter.name, index)
    yield Port(Role.ENABLED, "enabled", "Enabled")
    yield Port(Role.LATENCY, "latency", "Latency")


def _bus(role: Role, group: Group, bus: int, channels: int) -> list[Port]:
    if channels == 1:
        return [Port(role, group.symbol, group.name, bus)]
    return [
        Port(role, f"{group.symbol}_{side}", f"{group.name} {side}", bus, channel, group)
        for channel, side in enumerate(SIDES)
    ]
