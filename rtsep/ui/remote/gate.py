"""Who may reach the page, and its files. All lies under /KEY/, and a request's path never reaches the file system."""

import secrets
import socket
from http import HTTPStatus
from importlib.resources import files
from urllib.parse import urlsplit

from websockets.datastructures import Headers
from websockets.http11 import Request, Response

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_REFUSAL = """<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="dark">
<title>rtsep</title>
<body style="max-width: 30em; margin: auto; padding: 1em; font: 18px/1.4 system-ui, sans-serif">
<h1>rtsep</h1>
<p>{reason}
<p>To get to the mixer, open the whole address that rtsep printed when it started, or scan its QR code.
Press <b>a</b> in rtsep's terminal to see them again.
"""


class Gate:
    def __init__(self, given_host: str) -> None:
        self.key = secrets.token_urlsafe(16)
        computer = socket.gethostname().lower()
        self._names = {"localhost", given_host.lower(), computer, f"{computer.partition('.')[0]}.local"}
        page = files("rtsep.ui.remote").joinpath("page").iterdir()
        self._files = {each.name: each.read_bytes() for each in page if each.name.rpartition(".")[2] in _TYPES}

    def answer(self, request: Request, local_host: str) -> Response | str:
        """A name under the key that is no file's is handed back. `local_host` is where the request came in."""
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        # Another site's page can reach this port through the browser, under its own Origin or its own name for it.
        if len(hosts) != 1 or _name_in(hosts[0]) not in {*self._names, local_host.removeprefix("::ffff:")}:
            return refusal(HTTPStatus.FORBIDDEN, "That is not this computer's name.")
        if origins not in ([], [f"http://{hosts[0]}"]):
            return refusal(HTTPStatus.FORBIDDEN, "Only rtsep's own page may ask.")
        key, slash, name = request.path.partition("?")[0].removeprefix("/").partition("/")
        if not secrets.compare_digest(key.encode(errors="replace"), self.key.encode()):
            return refusal(
                HTTPStatus.FORBIDDEN, "This address has no key, or an old one. The key changes at each start."
            )
        if not slash:
            return _response(HTTPStatus.TEMPORARY_REDIRECT, b"", Location=f"/{self.key}/")
        name = name or "index.html"
        if name not in self._files:
            return name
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


def refusal(status: HTTPStatus, reason: str) -> Response:
    return _response(status, _REFUSAL.format(reason=reason).encode())


def without_body(status: HTTPStatus, headers: dict[str, str]) -> Response:
    usual = {
        "Connection": "close",
        "Cache-Control": "no-store",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(status.value, status.phrase, Headers(usual | headers))


def _response(status: HTTPStatus, body: bytes, name: str = ".html", **more: str) -> Response:
    content = {"Content-Type": f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8", "Content-Length": str(len(body))}
    response = without_body(status, content | more)
    response.body = body
    return response
