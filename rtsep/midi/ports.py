"""MIDI inputs, as the main process sees them."""

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

from rtsep.driver_process import DriverProcess
from rtsep.errors import RtsepError, suggestion
from rtsep.midi.learning import Learner
from rtsep.midi.rtmidi_driver import same_port

VIRTUAL = "virtual"

_RETRY_SECONDS = 0.5


class Port(NamedTuple):
    api: str
    name: str


def list_ports() -> list[Port]:
    with closing(_start_driver()) as driver:
        return _listed(driver)


def find_port(ports: list[Port], wanted: str) -> Port:
    """By its number in the list, its name, or words of its name."""
    words = wanted.casefold().split()
    found = (
        [port for number, port in enumerate(ports) if str(number) == wanted]
        or [port for port in ports if port.name.casefold().split() == words]
        or [port for port in ports if all(word in f"{port.name} {port.api}".casefold() for word in words)]
    )
    if not found:
        hint = suggestion(wanted, [VIRTUAL, *(port.name for port in ports)])
        raise RtsepError(f"There is no MIDI input {wanted!r}.{hint} `rtsep devices` lists them.")
    if len(found) > 1:
        listed = "; ".join(f"{ports.index(port)} is {port.name} ({port.api})" for port in found)
        raise RtsepError(f"Several MIDI inputs match {wanted!r}: {listed}. Give the number.")
    return found[0]


class MidiInput:
    """An open port, or one of our own, that outlives its cable, its server and its driver."""

    def __init__(self, wanted: str) -> None:
        self.connected = True
        self._closing = threading.Event()
        self._driver = _start_driver()
        try:
            ports = _listed(self._driver)
            self._port = None if wanted == VIRTUAL else find_port(ports, wanted)
            self._open(ports)
        except BaseException:
            self._driver.close()
            raise
        self.name = self._port.name if self._port else "rtsep:in"

    def start(self, learner: Learner, notify: Callable[[str], object]) -> None:
        threading.Thread(target=self._run, args=(learner, notify), name="rtsep MIDI", daemon=True).start()

    def restart(self) -> None:
        """For when the sound server has been restarted: RtMidi cannot tell that its JACK client is dead."""
        self._driver.close()

    def close(self) -> None:
        self._closing.set()
        self._driver.close()

    def _open(self, ports: list[Port]) -> None:
        api = name = None
        if self._port:
            api = self._port.api
            if not (name := same_port(self._port.name, [port.name for port in ports if port.api == api])):
                raise RtsepError(f"{self._port.name} is not there.")
        self._driver.send(api=api, name=name)
        self._driver.receive()

    def _run(self, learner: Learner, notify: Callable[[str], object]) -> None:
        while True:
            try:
                news = self._driver.receive(None)
            except RtsepError:
                news = {"connected": not self.connected and self._reopen()}
            if self._closing.is_set():
                self._driver.close()
                return
            for message in news.get("messages", ()):
                learner.receive(message)
            if news.get("connected", self.connected) != self.connected:
                self.connected = not self.connected
                learner.surface.forget_positions()
                notify(f"MIDI from {self.name} is {'back' if self.connected else 'lost; waiting for it'}.")

    def _reopen(self) -> bool:
        self._driver.close()
        if not self._closing.wait(_RETRY_SECONDS):
            self._driver = _start_driver()
            with suppress(RtsepError):
                self._open(_listed(self._driver))
                return True
            self._driver.close()
        return False


def _start_driver() -> DriverProcess:
    return DriverProcess("rtsep.midi.rtmidi_driver", "The MIDI driver")


def _listed(driver: DriverProcess) -> list[Port]:
    return [Port(*fields) for fields in driver.receive()["ports"]]
