"""The limits on a connection to the page's server, from its first byte on."""

import asyncio
import socket
from typing import Any

from websockets.asyncio.server import ServerConnection

from rtsep.ui.remote.allowance import Allowance

BYTES_A_SECOND = 1 << 16
MOST_STRANGERS = 64

_SEND_BUFFER = 1 << 15  # frames that wait there grow stale


class LimitedConnection(ServerConnection):
    """`strangers` are the server's connections that are not pages, or not yet, the oldest first."""

    def __init__(self, *arguments: Any, strangers: "dict[LimitedConnection, None]", **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._strangers, self._allowance = strangers, Allowance(BYTES_A_SECOND)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._strangers[self] = None
        if len(self._strangers) > MOST_STRANGERS:  # to refuse the newest would let idle connections lock all out
            next(iter(self._strangers)).drop()

    def data_received(self, data: bytes) -> None:
        if self._allowance.take(len(data)):
            super().data_received(data)
        else:
            self.drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._strangers.pop(self, None)
        super().connection_lost(exc)

    def admit(self) -> None:
        self._strangers.pop(self, None)
        self.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)

    def drop(self) -> None:
        self._strangers.pop(self, None)
        self.transport.abort()
