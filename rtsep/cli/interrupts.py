"""Ctrl-C and SIGTERM unwind the command, so that it leaves no partial files."""

import signal
import threading
import traceback
from types import FrameType


def unwind_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # as a shell sets for a job in the background
            signal.signal(number, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    if any(_swallows_exceptions(caller) for caller, _ in traceback.walk_stack(frame)):
        threading.Timer(0.01, signal.raise_signal, [number]).start()
    else:
        raise KeyboardInterrupt


def _swallows_exceptions(frame: FrameType) -> bool:
    """Python prints and forgets what is raised in a finaliser or a callback from C. A compile is full of both."""
    return frame.f_code.co_name == "__del__" or frame.f_globals.get("__name__", "").startswith("llvmlite.binding")
