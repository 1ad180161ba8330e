"""What a session has to tell its user. Any thread may add to it, and each face of the mixer reads all of it."""

import threading
from collections import deque
from typing import NamedTuple

from rtsep.engine.processor.soundcheck import Soundcheck

_KEPT = 100
_LOOK_SECONDS = 0.1


class Notice(NamedTuple):
    text: str
    is_warning: bool


class Notices:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: deque[Notice] = deque(maxlen=_KEPT)
        self._count = 0
        self._count_read: dict[str, int] = {}

    def append(self, warning: str) -> None:
        self._add(Notice(warning, is_warning=True))

    def tell(self, news: str) -> None:
        self._add(Notice(news, is_warning=False))

    def read(self, face: str) -> list[Notice]:
        """Those that the face of this name has not yet had."""
        with self._lock:
            unread = self._count - self._count_read.get(face, 0)
            self._count_read[face] = self._count
            return list(self._kept)[-unread:] if unread else []

    def _add(self, notice: Notice) -> None:
        with self._lock:
            self._kept.append(notice)
            self._count += 1


class TakeMessages:
    """Tells how each take went, once, whichever face or controller asked for it."""

    def __init__(self, soundcheck: Soundcheck, notices: Notices) -> None:
        self._soundcheck, self._notices = soundcheck, notices
        self._told = soundcheck.outcomes()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep take messages", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._tell()

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            self._tell()

    def _tell(self) -> None:
        before, self._told = self._told, self._soundcheck.outcomes()
        for strip, (old, new) in enumerate(zip(before, self._told, strict=True)):
            if new != old:
                report = self._soundcheck.report(strip)
                (self._notices.append if report.is_fault else self._notices.tell)(report.message)
