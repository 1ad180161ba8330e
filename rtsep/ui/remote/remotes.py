"""`--web` and `--osc`: their ports, claimed before the show starts, and what the user is told of them."""

import io
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rtsep.errors import RtsepError
from rtsep.ui.remote.endpoints import LOOPBACK, Endpoint, bind, is_on_the_network, reachable_at

if TYPE_CHECKING:
    from rtsep.engine.processor.chain import Chain
    from rtsep.hosts.live.preset_keeper import PresetKeeper
    from rtsep.hosts.live.session import Session

USUAL_WEB_PORT = 8737


class Remotes:
    """Each server's libraries are imported only if it is asked for. An empty `web` leaves the port to rtsep."""

    def __init__(self, web: str | None, osc: str | None) -> None:
        self.addresses: list[str] = []  # the page's, on each network
        self._web: socket.socket | None = None
        self._osc: socket.socket | None = None
        with ExitStack() as stack:
            if web is not None:
                self._web = stack.enter_context(self._open_web(web))
            if osc is not None:
                self._osc = stack.enter_context(bind("--osc", Endpoint.parse("--osc", osc), socket.SOCK_DGRAM))
            self.close = stack.pop_all().close

    def prepare(self, chain: "Chain") -> None:
        """Before the sound starts. Notes are heard all through the show, so a page adds no load when it opens."""
        if self._web:
            self._notes = chain.notes.listen()

    @contextmanager
    def serving(self, session: "Session", keeper: "PresetKeeper", introduction: Sequence[str] = ()) -> Iterator[None]:
        """A page opens with the paragraphs of `introduction`."""
        with ExitStack() as stack:
            if self._web:
                from rtsep.ui.remote.commands import Commands
                from rtsep.ui.remote.page_state import View
                from rtsep.ui.remote.web import WebServer

                if session.transport:
                    session.transport.stays_open = True
                view = View(session, stack.enter_context(self._notes), introduction)
                (web := WebServer(self._web, self._gate, session, view, Commands(session, keeper))).start()
                stack.callback(web.stop)
            if self._osc:
                from rtsep.ui.remote.osc import OscServer

                (osc := OscServer(self._osc, session)).start()
                stack.callback(osc.stop)
            yield

    def lines(self) -> list[str]:
        lines = [f"The mixer's page is at {address}" for address in self.addresses]
        if self._web and is_on_the_network(self._web):
            lines.append("Anyone who has that address can mix, and it is not encrypted: use a network of your own.")
        if self._osc:
            lines.append(f"OSC is heard at {', '.join(map(str, reachable_at(self._osc)))}, over UDP.")
        if self._osc and is_on_the_network(self._osc):
            lines.append("OSC has no key: anyone on this network can move the controls.")
        return lines

    def qr_code(self) -> list[str]:
        """The first address as rows of text, to be drawn white on black. It is empty unless a tablet can reach it."""
        if not (self._web and is_on_the_network(self._web)):
            return []
        import segno

        segno.make_qr(self.addresses[0], error="L").terminal(text := io.StringIO(), border=2, compact=True)
        return text.getvalue().splitlines()

    def _open_web(self, text: str) -> socket.socket:
        from rtsep.ui.remote.gate import Gate

        endpoint = Endpoint.parse("--web", text) if text else Endpoint(LOOPBACK, USUAL_WEB_PORT)
        self._gate = Gate(endpoint.host)
        try:
            bound = bind("--web", endpoint, socket.SOCK_STREAM)
        except RtsepError:
            if text:
                raise
            bound = bind("--web", Endpoint(LOOPBACK, 0), socket.SOCK_STREAM)
        self.addresses = [f"http://{each}/{self._gate.key}/" for each in reachable_at(bound)]
        return bound
