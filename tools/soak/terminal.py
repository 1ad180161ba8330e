"""A terminal of 80 by 24 for `rtsep live`, so that its mixer is drawn."""

import os
import pty
import re
import termios
import threading
from contextlib import suppress

_KEPT_BYTES = 1 << 20


class Terminal:
    def __init__(self) -> None:
        self._screen, self.device = pty.openpty()
        termios.tcsetwinsize(self.device, (24, 80))
        self.drawn, self.bytes_drawn = bytearray(), 0
        self.shows_mixer = threading.Event()
        self._opening = ""  # all that came before the mixer
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def page_address(self) -> str:
        return re.findall(r"http://[\w.:/-]+", self._opening)[0]

    @property
    def osc_port(self) -> int:
        return int(re.findall(r"OSC is heard at [\d.]+:(\d+)", self._opening)[0])

    def type(self, keys: bytes) -> None:
        os.write(self._screen, keys)

    def _watch(self) -> None:
        with suppress(OSError), open(self._screen, "rb", buffering=0) as stream:  # noqa: PTH123
            while data := stream.read(1 << 16):
                self.bytes_drawn += len(data)
                self.drawn += data
                del self.drawn[:-_KEPT_BYTES]
                if not self.shows_mixer.is_set() and b"Master" in self.drawn:
                    self._opening = self.drawn.decode(errors="replace")
                    self.shows_mixer.set()
