"""A MIDI controller on JACK."""

import os
from collections.abc import Callable, Iterator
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


@contextmanager
def listener(server: Server) -> Iterator[Callable[[], list[list[int]]]]:
    """An input named lamps:in, and a function that gives all that it has received."""
    with mock.patch.dict(os.environ, server.environment):
        lamps = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, name="lamps")
    messages: list[list[int]] = []

    def heard() -> list[list[int]]:
        messages.extend(message for message, _ in iter(lamps.get_message, None))
        return messages

    try:
        lamps.open_virtual_port("in")
        yield heard
    finally:
        lamps.delete()
