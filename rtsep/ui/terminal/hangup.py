"""Outliving the terminal: a closed window or a dropped connection must still end the show in order."""

import ctypes
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from rtsep.io.interrupts import stop_signals

_CLOSING_EVENTS = (2, 5, 6)  # Windows's CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT


@contextmanager
def on_signals(interrupt: Callable[[], object]) -> Iterator[None]:
    """Ctrl-C, SIGTERM and a hang-up only call `interrupt`, so they cannot break into the saving of the show."""
    numbers = {signal.SIGINT, signal.SIGTERM, *stop_signals()}
    usual = {number: signal.signal(number, lambda *_: interrupt()) for number in numbers}
    try:
        with _on_console_close(interrupt) if sys.platform == "win32" else nullcontext():
            yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextmanager
def _on_console_close(interrupt: Callable[[], object]) -> Iterator[None]:
    """Windows ends the process as soon as its handler returns, or after 5 s. So the handler waits for the saving."""
    windows: Any = ctypes
    saved = threading.Event()

    @windows.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False  # Ctrl-C and Ctrl-Break go on to Python, as signals
        interrupt()
        saved.wait()
        return True

    windows.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        saved.set()
        windows.windll.kernel32.SetConsoleCtrlHandler(handler, False)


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
