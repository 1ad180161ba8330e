"""What a session has to tell its user. Any thread may add to it, and each face of the mixer reads all of it."""

import threading
from collections import deque
from typing import NamedTuple

_KEPT = 100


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
