"""The page's server, on a thread of its own.

Thirty times a second, each page is sent the parts of the view that it does not have, so a slow page skips frames and
holds up nobody. A page's command quotes the clock of the last frame that it had. If that is old, the command was held
up in the network, or given on an outdated view, and it is dropped.
"""

import asyncio
import functools
import json
import logging
import socket
import threading
import time
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, cast

from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from rtsep.errors import RtsepError
from rtsep.hosts.live.session import Session
from rtsep.ui.remote.allowance import Allowance
from rtsep.ui.remote.commands import Commands
from rtsep.ui.remote.downloads import Download, find_download
from rtsep.ui.remote.frames import Seen
from rtsep.ui.remote.gate import Gate, refusal, without_body
from rtsep.ui.remote.page_state import View
from rtsep.ui.remote.readings import FRAME_SECONDS

BYTES_A_SECOND = 1 << 16
MOST_STRANGERS = 64

_SEND_BUFFER = 1 << 15  # frames that wait there grow stale
MOST_PAGES = 32
LARGEST_MESSAGE = 4096
MESSAGES_A_SECOND = 200
STALE_SECONDS = 1.0

_PATIENCE_SECONDS = 5  # with a client that neither reads nor answers
_CLOSING_SECONDS = 0.3
_IDS = 2**53  # a page numbers its commands from a random start, so no two pages share one

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # a client's fault must not be printed over the terminal mixer


class LimitedConnection(ServerConnection):
    """The limits on a connection to the page's server, from its first byte on.

    `strangers` are the server's connections that are not pages, or not yet, the oldest first.
    """

    def __init__(self, *arguments: Any, strangers: "dict[LimitedConnection, None]", **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._strangers, self._allowance = strangers, Allowance(BYTES_A_SECOND)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._deadline = self.loop.call_later(_PATIENCE_SECONDS, self.drop)
        self._strangers[self] = None
        if len(self._strangers) > MOST_STRANGERS:  # to refuse the newest would let idle connections lock all out
            next(iter(self._strangers)).drop()

    def data_received(self, data: bytes) -> None:
        if self._allowance.take(len(data)):
            super().data_received(data)
        else:
            self.drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._strangers.pop(self, None)
        super().connection_lost(exc)

    async def deliver(self, download: Download) -> None:
        """In place of a `Response`, which would have to be whole in memory. A phone waits while it asks its user."""
        self._deadline.cancel()
        self.transport.write(without_body(HTTPStatus.OK, download.headers).serialize())
        with suppress(OSError):
            async with aclosing(download.chunks) as chunks:
                async for chunk in chunks:
                    if self.transport.is_closing():
                        break
                    self.transport.write(chunk)
                    await self.drain()
        self.transport.close()
        await self.wait_closed()

    def admit(self) -> None:
        self._deadline.cancel()
        self._strangers.pop(self, None)
        self.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)

    def drop(self) -> None:
        self._strangers.pop(self, None)
        self.transport.abort()


@dataclass(eq=False)
class _Page:
    connection: LimitedConnection
    seen: Seen = field(default_factory=Seen)
    answer: dict[str, Any] = field(default_factory=dict)  # to its commands, for its next frame
    due: asyncio.Event = field(default_factory=asyncio.Event)


class WebServer:
    def __init__(self, bound: socket.socket, gate: Gate, session: Session, view: View, commands: Commands) -> None:
        self._socket, self._gate, self._session, self._view, self._commands = bound, gate, session, view, commands
        self._pages: set[_Page] = set()
        self._strangers: dict[LimitedConnection, None] = {}
        self._stopping = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), name="rtsep web", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()

    async def _run(self) -> None:
        server = await serve(
            self._attend,
            sock=self._socket,
            process_request=self._answer,
            create_connection=cast(Any, functools.partial(LimitedConnection, strangers=self._strangers)),
            max_size=LARGEST_MESSAGE,
            compression=None,
            server_header=None,
            open_timeout=None,  # it would cut a download short, so each connection keeps its own deadline
            ping_interval=_PATIENCE_SECONDS,
            ping_timeout=_PATIENCE_SECONDS,
            close_timeout=_CLOSING_SECONDS,
            logger=_log,
        )
        try:
            await self._show_frames()
        finally:
            server.close()  # which tells each page that the server is going away
            await asyncio.wait([closed := asyncio.ensure_future(server.wait_closed())], timeout=_CLOSING_SECONDS)
            for connection in [*self._strangers, *(page.connection for page in self._pages)]:
                connection.drop()
            await closed

    async def _show_frames(self) -> None:
        while not self._stopping:
            self._view.refresh(is_watched=bool(self._pages))
            for page in self._pages:
                page.due.set()
            await asyncio.sleep(FRAME_SECONDS - time.monotonic() % FRAME_SECONDS)

    async def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """None lets a WebSocket open."""
        assert isinstance(connection, LimitedConnection)
        answer = self._gate.answer(request, connection.local_address[0])
        if isinstance(answer, Response):
            return answer
        if download := find_download(self._session, answer):
            await connection.deliver(download)  # which closes the connection, so nothing more is sent
        return None if answer == "socket" else refusal(HTTPStatus.NOT_FOUND, "There is no such file.")

    async def _attend(self, connection: ServerConnection) -> None:
        assert isinstance(connection, LimitedConnection)
        if len(self._pages) >= MOST_PAGES:
            await connection.close(CloseCode.TRY_AGAIN_LATER, f"{MOST_PAGES} pages are open already. Close one.")
            return
        connection.admit()
        self._pages.add(page := _Page(connection))
        sending = asyncio.create_task(self._send_frames(page))
        try:
            with suppress(ConnectionClosed):
                await self._take_commands(page)
        finally:
            self._pages.discard(page)
            sending.cancel()

    async def _send_frames(self, page: _Page) -> None:
        try:
            while await page.due.wait():
                page.due.clear()
                own, page.answer = page.answer, {}
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await page.connection.send(self._view.frame(page.seen, own))
        except (TimeoutError, ConnectionClosed):
            page.connection.drop()

    async def _take_commands(self, page: _Page) -> None:
        allowance = Allowance(MESSAGES_A_SECOND)
        async for text in page.connection:
            if not allowance.take():
                await page.connection.close(CloseCode.POLICY_VIOLATION, "Too many messages.")
                return
            match _parsed(text):
                case {"id": int(number), "clock": int(clock) | float(clock), "command": list(command)} if (
                    0 < number < _IDS
                ):
                    try:
                        if not (now := self._view.clock()) - STALE_SECONDS <= clock <= now:
                            raise RtsepError("A move came too late, and was dropped. The network is slow.")
                        await self._commands.obey(command)
                        if command[0] != "set":  # a page sees for itself where the controls stand
                            self._view.obeyed.add(number)
                    except RtsepError as error:
                        page.answer.setdefault("refusals", []).append((number, str(error)))
                    self._view.outdate()
                    page.answer["done"] = number
                case _:
                    await page.connection.close(CloseCode.INVALID_DATA, "That is not a command.")
                    return


def _parsed(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
