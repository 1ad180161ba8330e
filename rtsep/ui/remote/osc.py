"""The OSC server. It has no key, so it only moves controls, and tells subscribers where they stand."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rtsep.errors import RtsepError
from rtsep.ui.remote import osc_addresses, osc_packets
from rtsep.ui.remote.allowance import Allowance
from rtsep.ui.remote.endpoints import own_hosts
from rtsep.ui.remote.readings import FRAME_SECONDS, meters, shown_value

if TYPE_CHECKING:
    from rtsep.hosts.live.session import Session

MESSAGES_A_SECOND = 10_000  # more wait in the system's buffer, and are lost when that is full
MOST_SUBSCRIBERS = 8
LEASE_SECONDS = 600  # after the last message from a subscriber's host

_NAP_SECONDS = 0.005  # waking for each datagram would cost more than reading it
_LARGEST_BATCH = 500
_NOTICE_SECONDS = 10
_RECEIVE_BUFFER = 1 << 19

Peer = tuple[Any, ...]  # a socket's address: the host, the port, and more with IPv6


@dataclass
class _Subscriber:
    heard_at: float = field(default_factory=time.monotonic)
    told: osc_addresses.Values = field(default_factory=dict)


class OscServer:
    def __init__(self, bound: socket.socket, session: "Session") -> None:
        self._socket, self._session, self._controls = bound, session, session.controls
        self._mixes = session.learner.surface.mixes
        self._own = {(host, bound.getsockname()[1]) for host in own_hosts(bound.family)}
        self._subscribers: dict[Peer, _Subscriber] = {}
        self._allowance = Allowance(MESSAGES_A_SECOND)
        self._next_notice = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep OSC", daemon=True)
        with suppress(OSError):
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)

    def start(self) -> None:
        with suppress(OSError):
            while self._allowance.take():  # what came while the engine was loading is stale
                self._socket.recv(osc_packets.LARGEST_DATAGRAM)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        next_frame = time.monotonic()
        while not self._stopping.wait(_NAP_SECONDS):
            arrivals = self._receive()
            for message, sender in osc_packets.without_superseded(arrivals):
                with self._complaining(sender):
                    pattern, arguments = osc_packets.decode(message)
                    for address in osc_addresses.matching(pattern, self._controls, self._mixes):
                        with self._complaining(sender):
                            self._obey(address, arguments, sender)
            now, hosts = time.monotonic(), {sender[0] for _, sender in arrivals}
            for peer, subscriber in self._subscribers.items():
                subscriber.heard_at = now if peer[0] in hosts else subscriber.heard_at
            if now >= next_frame:
                next_frame = now + FRAME_SECONDS - now % FRAME_SECONDS
                self._publish()

    def _receive(self) -> list[tuple[bytes, Peer]]:
        """The messages that are waiting. The rest of a bundle that passes the allowance is lost."""
        arrivals: list[tuple[bytes, Peer]] = []
        with suppress(OSError):  # nothing more is waiting
            while len(arrivals) < _LARGEST_BATCH and self._allowance.take():
                datagram, sender = self._next_datagram()
                for place, message in enumerate(osc_packets.split(datagram)):
                    if place and not self._allowance.take():
                        break
                    arrivals.append((message, sender))
        return arrivals

    def _next_datagram(self) -> tuple[bytes, Peer]:
        while True:
            with suppress(ConnectionResetError):  # Windows reports each datagram sent to a subscriber that has closed
                return self._socket.recvfrom(osc_packets.LARGEST_DATAGRAM)

    def _obey(self, address: str, arguments: list[Any], sender: Peer) -> None:
        """A button sends 1 when it is pressed, and 0 when it is let go."""
        match address.split("/")[1:]:
            case ["error"]:  # to answer one could start an endless exchange
                pass
            case ["subscribe" | "unsubscribe"] | ["mix"] | ["mix", _] if arguments == [0]:
                pass
            case ["subscribe"]:
                self._subscribe(_on_port(sender, arguments))
            case ["unsubscribe"]:
                self._subscribers.pop(_on_port(sender, arguments), None)
            case ["mix"] if arguments:
                self._mixes.recall(osc_addresses.mix_called(arguments[0], self._mixes))
            case ["mix", name]:
                self._mixes.recall(osc_addresses.mix_called(name, self._mixes))
            case _ if arguments:
                osc_addresses.move(osc_addresses.control_at(address, self._controls), arguments[0], self._controls)
            case _:
                value = shown_value(self._controls, osc_addresses.control_at(address, self._controls))
                self._send(osc_packets.encode(address, value), self._subscribed_at(sender) or [sender])

    def _subscribe(self, peer: Peer) -> None:
        if peer[:2] in self._own:
            raise RtsepError(f"Port {peer[1]} is rtsep's own. Subscribe with the port on which you listen.")
        if peer not in self._subscribers and len(self._subscribers) >= MOST_SUBSCRIBERS:
            raise RtsepError(f"There are {MOST_SUBSCRIBERS} subscribers already. Send /unsubscribe from one.")
        self._subscribers[peer] = _Subscriber()

    def _publish(self) -> None:
        oldest = time.monotonic() - LEASE_SECONDS
        self._subscribers = {peer: each for peer, each in self._subscribers.items() if each.heard_at > oldest}
        if not self._subscribers:
            return
        now = osc_addresses.values(self._controls) | osc_addresses.meter_values(self._controls, meters(self._session))
        for address, value in now.items():
            if behind := [peer for peer, each in self._subscribers.items() if each.told.get(address) != value]:
                self._send(osc_packets.encode(address, value), behind)
        for subscriber in self._subscribers.values():
            subscriber.told = now

    @contextmanager
    def _complaining(self, sender: Peer) -> Iterator[None]:
        try:
            yield
        except RtsepError as error:
            self._send(osc_packets.encode("/error", str(error)), self._subscribed_at(sender))
            if time.monotonic() >= self._next_notice:
                self._next_notice = time.monotonic() + _NOTICE_SECONDS
                self._session.notices.append(f"OSC from {sender[0]}: {error}")

    def _subscribed_at(self, sender: Peer) -> list[Peer]:
        return [peer for peer in self._subscribers if peer[0] == sender[0]]

    def _send(self, datagram: bytes, peers: list[Peer]) -> None:
        for peer in peers:
            with suppress(OSError):
                self._socket.sendto(datagram, peer)


def _on_port(sender: Peer, arguments: list[Any]) -> Peer:
    """A client can choose the port for its answers, but never another host."""
    port = sender[1] if arguments in ([], [1]) else arguments[0]
    if not isinstance(port, int | float) or not (1024 <= port <= 65535 and port == int(port)):
        raise RtsepError(f"A subscriber's port cannot be {port!r}: give a number from 1024 to 65535.")
    return sender[0], int(port), *sender[2:]
