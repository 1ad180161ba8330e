"""The process that holds RtMidi: it lists one side's ports, then serves one of them until its parent ends.

Its arguments are the side, "input", "output" or "notes", and the name to go by. It polls: a Python callback would run
on JACK's real-time thread, and could make the whole graph late.
"""

import functools
import itertools
import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rtsep.io.driver_process import Parent
from rtsep.io.midi.held_notes import HeldNotes
from rtsep.io.midi.port_names import same_port, without_address

_POLL_SECONDS = 0.002
_LOOK_SECONDS = 0.1  # between looks at the list of ports: an unplugged port goes quiet without an error
_DRAIN_SECONDS = 0.2  # for a server to take the last messages
_QUEUE_MESSAGES = 8192
_Serve = Callable[[Parent, "list[_Client]"], None]
_SHORT_NAMES = {"input": "in", "output": "out", "notes": "notes"}


def main(parent: Parent, side: str, name: str) -> None:
    try:
        from rtsep.io.midi import rtmidi_library as rtmidi
    except ImportError as error:
        remedy = 'Run pip install "rtsep[midi]"; on Linux, install ALSA\'s library too (libasound2).'
        parent.send(error=f"MIDI needs python-rtmidi or supriya-midi, and neither can be loaded: {error}. {remedy}")
        return
    name = _free_name(rtmidi, side, name)
    clients = _clients(rtmidi, side, name)  # kept to the end: ALSA has few to give
    if not clients:
        parent.send(
            error="No MIDI backend works here. On Linux, load ALSA's sequencer (modprobe snd-seq) or start JACK."
        )
        return
    ports = [[api, port] for api, client in clients.items() for port in client.ports()]
    parent.send(ports=ports, own_port=f"{name}:{_SHORT_NAMES[side]}")
    for request in parent.requests():
        held = HeldNotes()
        serves: dict[str, _Serve] = {"input": _receive, "output": _send, "notes": functools.partial(_play, held)}
        try:
            chosen = [clients[request["api"]]] if request["name"] else list(clients.values())
            _serve(parent, chosen, request["name"], serves[side])
            if side == "notes":
                _put(chosen, held.overdue(math.inf))
                time.sleep(_DRAIN_SECONDS)
        except NotImplementedError:
            parent.send(error="This system has no virtual MIDI ports. Make one with loopMIDI, and give its name.")
        except rtmidi.RtMidiError as error:
            parent.send(error=f"Cannot open the MIDI port: {error}. Close what else uses it.")
        break
    for client in clients.values():
        client.midi.delete()


class _Client:
    """One of RtMidi's APIs, on which our port is NAME:in or NAME:out.

    On JACK the audio's client is already NAME, and two cannot be. This one is NAME:midi-input, say. JACK renames a port
    from its first colon on, so renaming ours takes the rest away.
    """

    def __init__(self, rtmidi: Any, api: int, side: str, name: str) -> None:
        self.is_open, self._error_kind = False, rtmidi.RtMidiError
        self._errors: list[str] = []
        self._on_jack, self._port = api == rtmidi.JACK, _SHORT_NAMES[side]
        if api == rtmidi.CORE_MIDI:  # which shows no client's name
            self._port = f"{name}:{self._port}"
        name = f"{name}:midi-{side}" if self._on_jack else name
        self.midi = rtmidi.MidiIn(api, name, _QUEUE_MESSAGES) if side == "input" else rtmidi.MidiOut(api, name)
        self.midi.set_error_callback(lambda kind, message, data: self._errors.append(message))
        self.ports()  # a missing JACK server is only a warning, and comes with each call

    def ports(self) -> list[str]:
        return self.call(self.midi.get_ports)

    def open(self, other: str | None) -> None:
        """Connect our port to another, or leave it for others to connect."""
        try:
            if other is None:
                self.call(self.midi.open_virtual_port, self._port)
            else:
                self.call(self.midi.open_port, self.ports().index(other), self._port)
        except self._error_kind:
            self.close()  # the binding believes that it is open
            raise
        self.is_open = True
        if self._on_jack:
            self.midi.set_port_name(self._port)

    def close(self) -> None:
        self.midi.close_port()
        self.is_open = False

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Raise what RtMidi reports meanwhile. If its callback raised that, it would never report another error."""
        self._errors.clear()
        result = method(*arguments)
        if self._errors:
            raise self._error_kind(self._errors[0])
        return result


def _clients(rtmidi: Any, side: str, name: str) -> dict[str, _Client]:
    clients = {}
    for api in rtmidi.compiled_apis():
        if api != rtmidi.DUMMY:
            with suppress(Exception):  # RtMidiError, or SystemError around it
                clients[rtmidi.api_name(api)] = _Client(rtmidi, api, side, name)
    return clients


def _free_name(rtmidi: Any, side: str, name: str) -> str:
    """`name`, with a number if another program already has our port's name. Only the other side lists such ports."""
    taken = set()
    for client in _clients(rtmidi, "output" if side == "input" else "input", "rtsep-names").values():
        taken |= {without_address(port) for port in client.ports()}
        client.midi.delete()
    names = itertools.chain([name], (f"{name}-{number:02}" for number in itertools.count(1)))
    return next(each for each in names if f"{each}:{_SHORT_NAMES[side]}" not in taken)


def _serve(parent: Parent, clients: list[_Client], other: str | None, serve: _Serve) -> None:
    for client in clients:
        client.open(other)
    parent.send(connected=True)
    looked_at = time.monotonic()
    while not parent.gone.wait(_POLL_SECONDS):
        serve(parent, clients)
        if other and time.monotonic() - looked_at > _LOOK_SECONDS:
            with suppress(Exception):  # the list can change while it is read; the next look settles it
                other = _follow(parent, clients[0], other)
            looked_at = time.monotonic()


def _follow(parent: Parent, client: _Client, name: str) -> str:
    """Close a port that has gone, and open it when it returns. Returns the name it has now."""
    ports = client.ports()
    if client.is_open and name not in ports:
        client.close()
        parent.send(connected=False)
    if not client.is_open and (returned := same_port(name, ports)):
        client.open(returned)
        parent.send(connected=True)
        return returned
    return name


def _receive(parent: Parent, clients: list[_Client]) -> None:
    if messages := [message for client in clients for message, _ in iter(client.midi.get_message, None)]:
        parent.send(messages=messages)


def _send(parent: Parent, clients: list[_Client]) -> None:
    for request in parent.pending():
        _put(clients, request["messages"])


def _play(held: HeldNotes, parent: Parent, clients: list[_Client]) -> None:
    for request in parent.pending():
        _put(clients, held.passed(request["messages"], time.monotonic()))
    _put(clients, held.overdue(time.monotonic()))


def _put(clients: list[_Client], messages: list[list[int]]) -> None:
    for client, message in itertools.product(clients, messages):
        if client.is_open:
            with suppress(Exception):  # it has just been unplugged, which the next look finds
                client.call(client.midi.send_message, message)


if __name__ == "__main__":
    main(Parent(), *sys.argv[1:])
    os._exit(0)
