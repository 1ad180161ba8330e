"""Twenty pages, good and bad, and a flood of OSC, all on loopback and in a process of their own."""

import math
import multiprocessing
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field

from pythonosc.osc_message_builder import build_msg
from websockets.exceptions import ConnectionClosed

from tools.soak.clients import OscClient, Page, dead_page, framed

OSC_A_SECOND = 5000

_RETURN_SECONDS = 0.5  # as the real page waits, once it has been cut off


@dataclass
class Crowd:
    address: str
    osc_port: int
    leaving: threading.Event
    counts: Counter[str] = field(default_factory=Counter)

    def gather(self) -> Counter[str]:
        pages = [self._mix] * 14 + [self._dawdle, self._play_dead, self._flood] * 2
        with ThreadPoolExecutor(len(pages) + 1) as pool:
            for client in [pool.submit(self._keep_returning, each) for each in (*pages, self._send_osc)]:
                client.result()
        return self.counts

    def _keep_returning(self, client: Callable[[], None]) -> None:
        while not self._is_over:
            with suppress(ConnectionClosed, ConnectionError):
                client()
            time.sleep(0 if self._is_over else _RETURN_SECONDS)

    def _mix(self) -> None:
        """It reads every frame, and answers each with a move."""
        with closing(Page(self.address)) as page:
            while not self._is_over:
                page.read()
                page.send("set", {"1/pan": round(math.sin(time.monotonic()), 3)})
                self.counts["moves"] += 1

    def _dawdle(self) -> None:
        with closing(Page(self.address, max_queue=1)) as page:
            while not self._is_over:
                page.read()
                time.sleep(0.5)

    def _play_dead(self) -> None:
        with dead_page(self.address):
            self.leaving.wait(12)  # by when rtsep has dropped it

    def _flood(self) -> None:
        """As fast as the socket takes it, until it is cut off."""
        burst = 100 * framed({"id": 1, "clock": 0, "command": ["set", {"2/pan": 0.5}]})
        with dead_page(self.address) as flooding:
            while not self._is_over:
                flooding.sendall(burst)

    def _send_osc(self) -> None:
        sweep = [build_msg(f"/source/{2 + step % 3}/spread", [step / 300]).dgram for step in range(300)]
        start, sent = time.monotonic(), 0
        with closing(OscClient(self.osc_port)) as client:
            while not self._is_over:
                for number in range(sent, sent := int((time.monotonic() - start) * OSC_A_SECOND)):
                    client.socket.send(sweep[number % len(sweep)])
                    self.counts["osc"] += 1
                time.sleep(0.005)

    @property
    def _is_over(self) -> bool:
        return self.leaving.is_set()


def _gather(address: str, osc_port: int, seconds: float) -> Counter[str]:
    threading.Timer(seconds, (leaving := threading.Event()).set).start()
    return Crowd(address, osc_port, leaving).gather()


@contextmanager
def crowd(address: str, osc_port: int, seconds: float) -> Iterator[Counter[str]]:
    """It stays for `seconds`. The counter then holds how many pages' `moves` and `osc` messages it sent."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_gather, address, osc_port, 0).result()  # the process has now loaded
        counts, gathering = Counter[str](), pool.submit(_gather, address, osc_port, seconds)
        yield counts
        counts.update(gathering.result())
