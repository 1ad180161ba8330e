"""The process that holds RtMidi: it lists the inputs, then passes on one's messages until its parent ends.

It polls. A Python callback would run on JACK's real-time thread, and could make the whole graph late.
"""

import os
import re
import time
from contextlib import suppress
from typing import Any

from rtsep.driver_process import Parent

_POLL_SECONDS = 0.002
_LOOK_SECONDS = 0.1  # between looks at the list of ports: an unplugged port goes quiet without an error
_QUEUE_MESSAGES = 8192


def main(parent: Parent) -> None:
    try:
        import rtmidi
    except ImportError as error:
        remedy = 'pip install "rtsep[midi]"; past Python 3.12 that needs a C++ compiler, and on Linux libasound2-dev'
        parent.send(error=f"MIDI needs python-rtmidi, which cannot be loaded: {error}. Run {remedy}.")
        return
    # One client for each API, kept to the end: ALSA has few to give.
    clients = {rtmidi.get_api_display_name(api): _client(rtmidi, api) for api in rtmidi.get_compiled_api()}
    working = {api: client for api, client in clients.items() if client}
    if not working:
        parent.send(
            error="No MIDI backend works here. On Linux, load ALSA's sequencer (modprobe snd-seq) or start JACK."
        )
        return
    parent.send(ports=[[api, name] for api, client in working.items() for name in client.get_ports()])
    for request in parent.requests():
        try:
            if request["name"] is None:
                _listen_as_a_port(parent, working)
            else:
                _listen_to(parent, working[request["api"]], request["name"])
        except NotImplementedError:
            parent.send(error="This system has no virtual MIDI ports. Make one with loopMIDI, and give its name.")
        except rtmidi.RtMidiError as error:
            parent.send(error=f"Cannot open the MIDI port: {error}. Close what else uses it.")
    for client in working.values():
        client.delete()


def _client(rtmidi: Any, api: int) -> Any:
    def fail(kind: int, message: str, data: Any) -> None:
        raise rtmidi.RtMidiError(message)

    if api == rtmidi.API_RTMIDI_DUMMY:
        return None
    try:
        client = rtmidi.MidiIn(api, name="rtsep", queue_size_limit=_QUEUE_MESSAGES)
        client.set_error_callback(fail)  # a missing JACK server is only a warning, and comes with each call
        client.get_ports()
    except Exception:  # RtMidiError, or SystemError around it
        return None
    return client


def _listen_as_a_port(parent: Parent, clients: dict[str, Any]) -> None:
    for client in clients.values():
        client.open_virtual_port("in")
    parent.send(connected=True)
    while not parent.gone.wait(_POLL_SECONDS):
        for client in clients.values():
            _pass_on(parent, client)


def _listen_to(parent: Parent, client: Any, name: str) -> None:
    client.open_port(client.get_ports().index(name), "in")
    parent.send(connected=True)
    looked_at = time.monotonic()
    while not parent.gone.wait(_POLL_SECONDS):
        _pass_on(parent, client)
        if time.monotonic() - looked_at > _LOOK_SECONDS:
            with suppress(Exception):  # the list can change while it is read; the next look settles it
                name = _follow(parent, client, name)
            looked_at = time.monotonic()


def _follow(parent: Parent, client: Any, name: str) -> str:
    """Close a port that has gone, and open it when it returns. Returns the name it has now."""
    ports = client.get_ports()
    if client.is_port_open() and name not in ports:
        client.close_port()
        parent.send(connected=False)
    if not client.is_port_open() and (returned := same_port(name, ports)):
        client.open_port(ports.index(returned), "in")
        parent.send(connected=True)
        return returned
    return name


def same_port(name: str, ports: list[str]) -> str | None:
    """ALSA ends a port's name with its client's number, and Windows with its place in the list. Both can change."""

    def stem(port: str) -> str:
        return re.sub(r" \d+(?=(:\d+)?$)", "", port)

    return name if name in ports else next((port for port in ports if stem(port) == stem(name)), None)


def _pass_on(parent: Parent, client: Any) -> None:
    if messages := [message for message, _ in iter(client.get_message, None)]:
        parent.send(messages=messages)


if __name__ == "__main__":
    main(Parent())
    os._exit(0)
