"""MIDI ports, as the main process sees them."""

import math
import threading
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

from rtsep.errors import RtsepError, RtsepWarning, suggestion
from rtsep.io.driver_process import DriverProcess, Message
from rtsep.io.midi.feedback import Feedback
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.port_names import device_of, is_later_port, is_one_device, same_port

VIRTUAL = "virtual"

_RETRY_SECONDS = 0.5
_FEEDBACK_SECONDS = 0.03


class Port(NamedTuple):
    api: str
    name: str


def list_ports(side: str) -> list[Port]:
    with closing(_start_driver(side, "rtsep-devices")) as driver:
        return _ports(driver.receive())


def find_port(ports: list[Port], wanted: str, side: str = "input") -> Port:
    """By its number in the list, its name, its device's name or words of its name. Of a device's ports, the first."""
    words = wanted.casefold().split()
    found = (
        [port for number, port in enumerate(ports) if str(number) == wanted]
        or [port for port in ports if port.name.casefold().split() == words]
        or [port for port in ports if device_of(port.name, port.api) == words]
        or [port for port in ports if all(word in f"{port.name} {port.api}".casefold() for word in words)]
    )
    if not found:
        hint = suggestion(wanted, [VIRTUAL, *(port.name for port in ports)])
        raise RtsepError(f"There is no MIDI {side} {wanted!r}.{hint} `rtsep devices` lists them.")
    first, *others = sorted(found, key=lambda port: is_later_port(port.name))
    if not others:
        return first

    def listed(some: list[Port]) -> str:
        return "; ".join(f"{number} is {port.name} ({port.api})" for number, port in enumerate(ports) if port in some)

    if any(port.api != first.api for port in others) or not is_one_device([port.name for port in found], first.api):
        raise RtsepError(f"Several MIDI {side}s match {wanted!r}: {listed(found)}. Give the number.")
    taken = f"{wanted!r} has {len(found)} MIDI {side}s. Taking the first, {first.name}."
    warnings.warn(f"{taken} For another, give its number: {listed(others)}.", RtsepWarning, stacklevel=2)
    return first


class Connection:
    """An open port, or one of our own, that outlives its cable, its server and its driver.

    Our end is NAME:in, NAME:out or NAME:notes, with a number after NAME if that is taken.
    """

    _role: str  # input, output or notes
    _preposition: str

    def __init__(self, wanted: str, name: str = "rtsep") -> None:
        self.connected, self.losses = True, 0
        self._own_name = name
        self._closing = threading.Event()
        self._driver = _start_driver(self._role, name)
        try:
            listing = self._driver.receive()
            side = "input" if self._role == "input" else "output"
            self._port = None if wanted == VIRTUAL else find_port(_ports(listing), wanted, side)
            self._open(listing)
        except BaseException:
            self._driver.close()
            raise

    def start(self, learner: Learner, notify: Callable[[str], object]) -> None:
        threading.Thread(target=self._run, args=(learner, notify), name=f"rtsep MIDI {self._role}", daemon=True).start()

    def restart(self) -> None:
        """For when the sound server has been restarted: RtMidi cannot tell that its JACK client is dead."""
        self._driver.close()

    def close(self) -> None:
        self._closing.set()
        self._driver.close()

    def _open(self, listing: Message) -> None:
        api = name = None
        if self._port:
            api = self._port.api
            if not (name := same_port(self._port.name, [port.name for port in _ports(listing) if port.api == api])):
                raise RtsepError(f"{self._port.name} is not there.")
        self._driver.send(api=api, name=name)
        self._driver.receive()
        self.name: str = name or listing["own_port"]

    def _run(self, learner: Learner, notify: Callable[[str], object]) -> None:
        while True:
            try:
                news = self._driver.receive(math.inf)
            except RtsepError:
                news = {"connected": not self.connected and self._reopen()}
            if self._closing.is_set():
                self._driver.close()
                return
            for message in news.get("messages", ()):
                learner.receive(message)
            if news.get("connected", self.connected) != self.connected:
                self.losses += self.connected
                self.connected = not self.connected
                learner.surface.forget_positions()
                notify(
                    f"MIDI {self._preposition} {self.name} is {'back' if self.connected else 'lost; waiting for it'}."
                )

    def _reopen(self) -> bool:
        self._driver.close()
        if not self._closing.wait(_RETRY_SECONDS):
            self._driver = _start_driver(self._role, self._own_name)
            with suppress(RtsepError):
                self._open(self._driver.receive())
                return True
            self._driver.close()
        return False


class MidiInput(Connection):
    _role, _preposition = "input", "from"


class MidiOutput(Connection):
    _role, _preposition = "output", "to"

    def start(self, learner: Learner, notify: Callable[[str], object]) -> None:
        super().start(learner, notify)
        feedback = Feedback(learner.surface)
        threading.Thread(target=self._show, args=(feedback,), name="rtsep MIDI feedback", daemon=True).start()

    def _show(self, feedback: Feedback) -> None:
        while not self._closing.wait(_FEEDBACK_SECONDS):
            driver = self._driver  # first: the one that replaces a lost driver must get no messages before its port
            if self.connected and (messages := feedback.changes()):
                driver.send(messages=messages)


def _start_driver(side: str, name: str) -> DriverProcess:
    return DriverProcess("rtsep.io.midi.rtmidi_driver", "The MIDI driver", side, name)


def _ports(listing: Message) -> list[Port]:
    return [Port(*fields) for fields in listing["ports"]]
