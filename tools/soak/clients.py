"""Clients of the page's server and of OSC, with no browser."""

import json
import secrets
import socket
from contextlib import ExitStack
from typing import Any
from urllib.parse import urlsplit

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg
from websockets.frames import Frame, Opcode
from websockets.sync.client import connect

_PATIENCE_SECONDS = 20


class Page:
    """Speaks as the page does. `parts` holds the latest of each part of the view."""

    def __init__(self, address: str, **options: Any) -> None:
        connecting = connect(
            f"ws{address.removeprefix('http')}socket", proxy=None, ping_interval=None, close_timeout=0, **options
        )
        self.socket = (stack := ExitStack()).enter_context(connecting)
        self.close = stack.close
        self.parts: dict[str, Any] = {}
        self._count = secrets.randbits(48)
        self.read()

    def read(self) -> dict[str, Any]:
        self.parts |= (frame := json.loads(self.socket.recv(_PATIENCE_SECONDS)))
        return frame

    def catch_up(self) -> dict[str, Any]:
        try:
            while True:
                self.parts |= json.loads(self.socket.recv(0))
        except TimeoutError:
            return self.parts

    def send(self, *command: Any, clock: float | None = None) -> None:
        self._count += 1
        quoted = self.parts["clock"] if clock is None else clock
        self.socket.send(json.dumps({"id": self._count, "clock": quoted, "command": command}))

    def ask(self, *command: Any, clock: float | None = None) -> str | None:
        """Waits until it is done, and returns the refusal, if there was one."""
        self.catch_up()
        self.send(*command, clock=clock)
        while (frame := self.read()).get("done") != self._count:
            pass
        return dict(frame.get("refusals", ())).get(self._count)


def dead_page(address: str) -> socket.socket:
    """A page that opens its WebSocket, and then never reads again."""
    place = urlsplit(address)
    dead = socket.socket()
    dead.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    dead.connect((place.hostname, place.port))
    upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13"
    dead.sendall(f"GET {place.path}socket HTTP/1.1\r\nHost: {place.netloc}\r\n{upgrade}\r\n".encode())
    dead.sendall(b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n")
    dead.recv(1)
    return dead


def framed(message: Any) -> bytes:
    """As it travels, for a client that writes straight to its socket."""
    return Frame(Opcode.TEXT, json.dumps(message).encode()).serialize(mask=True)


class OscClient:
    """On loopback. `told` holds the last value heard at each address."""

    def __init__(self, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", port))
        self.told: dict[str, Any] = {}

    def send(self, address: str, *arguments: Any) -> None:
        self.socket.send(build_msg(address, list(arguments)).dgram)

    def read(self, seconds: float = _PATIENCE_SECONDS) -> tuple[str, Any]:
        self.socket.settimeout(seconds)
        message = OscMessage(self.socket.recv(8192))
        self.told[message.address] = message.params[0]
        return message.address, message.params[0]

    def hear(self, address: str) -> Any:
        """The next value at this address."""
        while self.read()[0] != address:
            pass
        return self.told[address]

    def close(self) -> None:
        self.socket.close()
