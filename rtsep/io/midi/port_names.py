"""What a MIDI port's name says about its device. One surface's two ports are listed as:

ALSA      X-Touch:X-Touch INT 20:0        X-Touch:X-Touch EXT 20:1
JACK      a2j:X-Touch [20] (capture): X-Touch INT, and likewise
macOS     X-Touch INT                     X-Touch EXT
Windows   X-Touch 0                       MIDIIN2 (X-Touch) 1
"""

import re
from collections.abc import Sequence

WINDOWS_API = "Windows MultiMedia"  # as RtMidi names it

_ALSA_ADDRESS = re.compile(r" (\d+):\d+$")  # the client's number, and the port's
_LATER_PORT = r"midi(in|out)\d+|ext|external|din"
# Words that tell a device's ports apart, and are no part of its own name.
_PORT_WORD = re.compile(rf"{_LATER_PORT}|int|internal|midi|usb|daw|ctrl|port|in|out|(capture|playback)(_\d+)?|#?\d")


def without_address(port: str) -> str:
    return _ALSA_ADDRESS.sub("", port)


def same_port(name: str, ports: list[str]) -> str | None:
    """ALSA ends a port's name with its client's number, and Windows with its place in the list. Both can change."""

    def stem(port: str) -> str:
        return re.sub(r" \d+(?=(:\d+)?$)", "", port)

    return name if name in ports else next((port for port in ports if stem(port) == stem(name)), None)


def device_of(port: str, api: str) -> list[str]:
    """The words of the device's name."""
    if _ALSA_ADDRESS.search(port):
        return _words(port.partition(":")[0])
    client, _, own = (re.sub(r" \d+$", "", port) if api == WINDOWS_API else port).rpartition(":")
    return [word for word in _words(own) if not _PORT_WORD.fullmatch(word)] or _words(client)


def is_one_device(ports: Sequence[str], api: str) -> bool:
    """Two devices of one model are told apart by ALSA's numbers, or else by having ports of the same name."""
    if all(addresses := [_ALSA_ADDRESS.search(port) for port in ports]):
        return len({address[1] for address in addresses if address}) == 1
    own_names = {port.rpartition(":")[2] for port in ports}
    return len(own_names) == len(ports) and all(device_of(port, api) == device_of(ports[0], api) for port in ports)


def is_later_port(port: str) -> bool:
    """Whether the name itself says that it is not its device's first, wherever it is listed."""
    return any(re.fullmatch(_LATER_PORT, word) for word in _words(port))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\s():]+", name.casefold())
