"""A MIDI controller on JACK."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import rtmidi

from tools.soak.server import Server

CONTROL_CHANGE = 0xB0


@contextmanager
def controller(server: Server, to: str | None = None) -> Iterator[Any]:
    """An output named desk:out, connected to the port `to` or left for others to connect."""
    with mock.patch.dict(os.environ, server.environment):  # RtMidi has no other way to name a server
        desk = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name="desk")
    try:
        if to is None:
            desk.open_virtual_port("out")
        else:
            desk.open_port(desk.get_ports().index(to), "out")
        yield desk
    finally:
        desk.delete()
