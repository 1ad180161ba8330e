"""OSC's datagrams, read as untrusted. python-osc reads and writes each message."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pythonosc.osc_message import OscMessage, ParseError
from pythonosc.osc_message_builder import build_msg

from rtsep.engine.config.control_table import CONTROLS, Curve
from rtsep.errors import RtsepError

LARGEST_DATAGRAM = 8192

Sender = TypeVar("Sender")

_BUNDLE, _BUNDLE_HEADER = b"#bundle\0", 16
# An address, and at most one argument of a plain type. python-osc would log any other type to the terminal.
_MESSAGE = re.compile(rb"/[^\0]{0,200}\0{1,4}(?:,[ihfdsTFN]?\0[\s\S]{0,200})?")
_SWEPT = "|".join(name for name, spec in CONTROLS.items() if spec.curve in (Curve.FADER, Curve.LINEAR))
_SWEEP = re.compile(rf"(?!/mix/)([^\0]*/(?:{_SWEPT}))\0+,f\0\0".encode())


def split(datagram: bytes) -> Iterator[bytes]:
    """Its messages, in order, whatever their time tags.

    python-osc's own reader of bundles never returns if an element's size is negative, and recurses into nested ones.
    """
    position = 0
    while position < len(datagram):
        size = len(datagram)
        if position:
            size, position = int.from_bytes(datagram[position : position + 4]), position + 4
        if datagram.startswith(_BUNDLE, position):
            position += _BUNDLE_HEADER  # its elements follow, just as the outer bundle's do
        else:
            yield datagram[position : position + size]
            position += size


def without_superseded(arrivals: list[tuple[bytes, Sender]]) -> list[tuple[bytes, Sender]]:
    """Of a fader's moves that arrive together, only the last counts. So the further behind, the less there is to do."""
    kept: dict[bytes | int, tuple[bytes, Sender]] = {}
    for place, arrival in enumerate(arrivals):
        key = sweep[1] if (sweep := _SWEEP.match(arrival[0])) else place
        kept.pop(key, None)
        kept[key] = arrival
    return list(kept.values())


def decode(message: bytes) -> tuple[str, list[Any]]:
    """The address, and no argument or one."""
    try:
        if _MESSAGE.fullmatch(message):
            parsed = OscMessage(message)
            return parsed.address, parsed.params
    except (ParseError, UnicodeError):
        pass
    raise RtsepError("A message cannot be read. Send an address with one number, string or boolean.")


def encode(address: str, value: float | str) -> bytes:
    return build_msg(address, [value]).dgram
