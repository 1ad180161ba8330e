"""Who may reach the page, and its files. All lies under /KEY/, and a request's path never reaches the file system."""

import secrets
import socket
from http import HTTPStatus
from importlib.resources import files
from urllib.parse import urlsplit

from websockets.datastructures import Headers
from websockets.http11 import Request, Response

SOCKET = "socket"

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml", "txt": "text/plain"}
_NO_KEY = b"This address has no key, or an old one. Open the address that rtsep printed when it started.\n"


class Gate:
    def __init__(self, given_host: str) -> None:
        self.key = secrets.token_urlsafe(16)
        computer = socket.gethostname().lower()
        self._names = {"localhost", given_host.lower(), computer, f"{computer.partition('.')[0]}.local"}
        page = files("rtsep.ui.remote").joinpath("page").iterdir()
        self._files = {each.name: each.read_bytes() for each in page if each.name.rpartition(".")[2] in _TYPES}

    def answer(self, request: Request, local_host: str) -> Response | None:
        """None lets a WebSocket open. `local_host` is the address on which the request came in."""
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        # Another site's page can reach this port through the browser, under its own Origin or its own name for it.
        if len(hosts) != 1 or _name_in(hosts[0]) not in {*self._names, local_host.removeprefix("::ffff:")}:
            return _response(HTTPStatus.FORBIDDEN, b"That is not this computer's name.\n")
        if origins not in ([], [f"http://{hosts[0]}"]):
            return _response(HTTPStatus.FORBIDDEN, b"Only rtsep's own page may ask.\n")
        key, slash, name = request.path.partition("?")[0].removeprefix("/").partition("/")
        if not secrets.compare_digest(key.encode(errors="replace"), self.key.encode()):
            return _response(HTTPStatus.FORBIDDEN, _NO_KEY)
        if not slash:
            return _response(HTTPStatus.TEMPORARY_REDIRECT, b"", Location=f"/{self.key}/")
        if name == SOCKET:
            return None
        name = name or "index.html"
        if name not in self._files:
            return _response(HTTPStatus.NOT_FOUND, b"There is no such file.\n")
        # Older Safaris do not count a WebSocket as 'self'.
        policy = f"default-src 'self'; connect-src 'self' ws://{hosts[0]}; base-uri 'none'; frame-ancestors 'none'"
        return _response(HTTPStatus.OK, self._files[name], name, **{"Content-Security-Policy": policy})


def _name_in(host: str) -> str | None:
    """Any port will do, since a tunnel may change it."""
    try:
        parts = urlsplit(f"//{host}")
        return parts.hostname if parts.netloc == host and parts.username is None and parts.port != 0 else None
    except ValueError:
        return None


def _response(status: HTTPStatus, body: bytes, name: str = ".txt", **more: str) -> Response:
    headers = {
        "Content-Type": f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8",
        "Content-Length": str(len(body)),
        "Connection": "close",
        "Cache-Control": "no-store",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(status.value, status.phrase, Headers(headers | more), body)
