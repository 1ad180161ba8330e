"""Outliving the terminal: a closed window or a dropped connection must still end the show in order."""

import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def on_signals(interrupt: Callable[[], object]) -> Iterator[None]:
    """Ctrl-C, SIGTERM and a hang-up only call `interrupt`, so they cannot break into the saving of the show."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
        numbers.append(signal.SIGHUP)
    usual = {number: signal.signal(number, lambda *_: interrupt()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextmanager
def forgiving_screen() -> Iterator[None]:
    """Textual draws on `sys.__stderr__` from a thread that one failed write kills, and then waits for it for ever."""
    usual = sys.__stderr__
    if os.name == "posix":
        screen = io.BufferedWriter(_Forgiving(2, "w", closefd=False))
        sys.__stderr__ = io.TextIOWrapper(screen, sys.stderr.encoding, "replace")  # type: ignore[misc]
    try:
        yield
    finally:
        sys.__stderr__ = usual  # type: ignore[misc]


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)
