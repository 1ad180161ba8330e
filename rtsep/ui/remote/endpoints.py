"""Where a server listens: `[HOST:]PORT` as the user gives it, and its socket."""

import errno
import ipaddress
import re
import socket
import sys
from contextlib import suppress
from typing import NamedTuple

import psutil

from rtsep.errors import RtsepError

LOOPBACK = "127.0.0.1"

_FORM = re.compile(r"(?:(?:\[(?P<bracketed>[\w:.%]+)\]|(?P<host>[\w.-]+)):)?(?P<port>\d{1,5})", re.ASCII)
_LAST_PORT = 65535
_NOBODYS_HOSTS = {socket.AF_INET: "192.0.2.1", socket.AF_INET6: "2001:db8::1"}  # reserved for documentation


class Endpoint(NamedTuple):
    host: str
    port: int  # 0 asks for any that is free

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, flag: str, text: str) -> "Endpoint":
        parts = _FORM.fullmatch(text)
        if not parts or int(parts["port"]) > _LAST_PORT:
            raise RtsepError(
                f"{flag} cannot be {text!r}: give a port up to {_LAST_PORT}, such as 9000, "
                "or 0.0.0.0:9000 to open it to the network."
            )
        return cls(parts["bracketed"] or parts["host"] or LOOPBACK, int(parts["port"]))


def bind(flag: str, endpoint: Endpoint, kind: socket.SocketKind) -> socket.socket:
    try:
        found = socket.getaddrinfo(*endpoint, type=kind)
    except (OSError, UnicodeError):
        raise RtsepError(f"{flag} cannot find the host {endpoint.host!r}. Give an address of this computer.") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    bound = socket.socket(family, kind)
    try:
        # A restart need not wait for the old connections. With UDP, or on Windows, it would let two programs share.
        if kind == socket.SOCK_STREAM and sys.platform != "win32":
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(address)
        if kind == socket.SOCK_STREAM:
            bound.listen()
    except OSError as error:
        bound.close()
        remedy = "Give an address of this computer." if error.errno == errno.EADDRNOTAVAIL else "Give another port."
        raise RtsepError(f"{flag} cannot listen on {endpoint}: {error.strerror}. {remedy}") from None
    bound.setblocking(False)
    return bound


def is_on_the_network(bound: socket.socket) -> bool:
    return not ipaddress.ip_address(bound.getsockname()[0]).is_loopback


def reachable_at(bound: socket.socket) -> list[Endpoint]:
    """Where a client finds this socket. One that listens everywhere has an address on each network."""
    host, port = bound.getsockname()[:2]
    if not ipaddress.ip_address(host).is_unspecified:
        return [Endpoint(host, port)]
    hosts = own_hosts(bound.family)
    outer = [each for each in hosts if not ipaddress.ip_address(each).is_loopback and "%" not in each]
    # With no default route, guess: Wi-Fi routers mostly give out 192.168.x.x, and containers' bridges mostly do not.
    routed = _default_routes_host(bound.family)
    outer.sort(key=lambda each: (each != routed, not each.startswith("192.168.")))
    return [Endpoint(each, port) for each in outer or ["::1" if ":" in host else LOOPBACK]]


def _default_routes_host(family: socket.AddressFamily) -> str | None:
    """Connecting a UDP socket sends nothing: it only looks up the route."""
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect((_NOBODYS_HOSTS[family], 9))
        return probe.getsockname()[0]
    return None


def own_hosts(family: socket.AddressFamily) -> list[str]:
    """This computer's addresses, on the interfaces that are up."""
    up = {name for name, interface in psutil.net_if_stats().items() if interface.isup}
    interfaces = (addresses for name, addresses in psutil.net_if_addrs().items() if name in up)
    return [each.address for addresses in interfaces for each in addresses if each.family == family]
