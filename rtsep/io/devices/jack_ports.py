"""Naming the JACK client and its ports, which PortAudio would call PortAudio:in_0, PortAudio:out_0 and so on."""

import ctypes
import ctypes.util
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from rtsep.engine.mixer.controls import Control, Controls
from rtsep.errors import RtsepError

MAX_NAME_BYTES = 48  # JACK 2 allows 63, and suffixes are added

_MAX_PORT_BYTES = 200  # of JACK's 256
_SIDES = ("left", "right")
_MIDI_PORTS = ("in", "out")
_NO_START_SERVER = 1  # JackNoStartServer
_PRETTY_NAME = b"http://jackaudio.org/metadata/pretty-name"


def check_name(name: str) -> None:
    if not (name.isprintable() and name.strip() and len(name.encode()) <= MAX_NAME_BYTES) or set(name) & set(":/\\"):
        raise RtsepError(f"--name cannot be {name!r}: give up to {MAX_NAME_BYTES} letters, with no colon or slash.")


def output_labels(controls: Controls) -> list[str]:
    """What each output channel carries at present; "" for nothing."""
    if controls.stereo:
        carried = list(controls.speakers.items())
    else:
        carried = [
            (name, int(controls[Control("output", index)]) + side)
            for index, source in enumerate(controls.sources)
            for side, name in enumerate(_sided(source, controls.source_width))
        ]
    return ["+".join(name for name, at in carried if at == channel + 1) for channel in range(controls.outputs)]


def port_names(inputs: int, input_channels: Sequence[int], labels: Sequence[str]) -> dict[str, str]:
    """Each port's name, by PortAudio's for it. A port that carries nothing keeps that, and no two are the same."""
    chosen = dict(zip(input_channels, _sided("input", len(input_channels)), strict=True))
    wanted = {f"in_{index}": chosen.get(index + 1, "") for index in range(inputs)}
    wanted |= {f"out_{index}": label for index, label in enumerate(labels)}
    names, taken = {}, {*wanted, *_MIDI_PORTS}
    for old, label in wanted.items():
        name = label.encode()[:_MAX_PORT_BYTES].decode(errors="ignore")
        while name in taken:
            name += "_"
        names[old] = name or old
        taken.add(names[old])
    return names


def rename_ports(client_name: str, names: dict[str, str]) -> None:
    """Rename a client's ports. Each keeps two aliases: its old name under this client, and under PortAudio."""
    jack = _library()
    client = jack.jack_client_open(f"{client_name}-names".encode(), _NO_START_SERVER, None)
    if not client:
        return

    def port_named(owner: str, name: str) -> int | None:
        return jack.jack_port_by_name(client, f"{owner}:{name}".encode())

    ports = {old: port for old in names if (port := port_named(client_name, old))}
    free = (
        name for name in _numbered("PortAudio") if all(port_named(name, old) in (None, ports[old]) for old in ports)
    )
    owners = dict.fromkeys((next(free), client_name))
    for old, port in ports.items():
        name = names[old].encode()
        if jack.jack_port_rename(client, port, name):  # PipeWire lets only a port's own client do that
            jack.jack_set_property(client, jack.jack_port_uuid(port), _PRETTY_NAME, name, b"text/plain")
        for owner in owners:
            jack.jack_port_set_alias(port, f"{owner}:{old}".encode())
    jack.jack_client_close(client)


def _sided(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}_{side}" for side in _SIDES]


def _numbered(name: str) -> Iterator[str]:
    """The names that JACK gives to clients that all ask for one."""
    return itertools.chain([name], (f"{name}-{number:02}" for number in itertools.count(1)))


def _library() -> Any:
    jack = ctypes.CDLL(ctypes.util.find_library("jack") or "libjack.so.0")
    pointer, text, integer, uuid = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int, ctypes.c_uint64
    prototypes: dict[str, list[Any]] = {  # the result, then the arguments
        "jack_client_open": [pointer, text, integer, pointer],
        "jack_client_close": [integer, pointer],
        "jack_port_by_name": [pointer, pointer, text],
        "jack_port_rename": [integer, pointer, pointer, text],
        "jack_port_set_alias": [integer, pointer, text],
        "jack_port_uuid": [uuid, pointer],
        "jack_set_property": [integer, pointer, uuid, text, text, text],
    }
    for name, (result, *arguments) in prototypes.items():
        function = getattr(jack, name)
        function.restype, function.argtypes = result, arguments
    return jack
