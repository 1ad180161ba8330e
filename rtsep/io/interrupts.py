"""Ctrl-C, SIGTERM and a closed terminal unwind the command, so that it leaves no partial files."""

import math
import signal
import threading
import time
import traceback
from types import FrameType

_UNWINDING_SECONDS = 1  # a closed terminal sends SIGHUP twice, and the second must not break into the clearing up


def stop_signals() -> list[signal.Signals]:
    """Those that ask the process to end, but for any that it ignores: under nohup, or as a job in the background."""
    known = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    return [number for number in known if signal.getsignal(number) != signal.SIG_IGN]


def unwind_on_signals() -> None:
    raised_at = -math.inf

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal raised_at
        if any(_swallows_exceptions(caller) for caller, _ in traceback.walk_stack(frame)):
            threading.Timer(0.01, signal.raise_signal, [number]).start()
        elif time.monotonic() - raised_at > _UNWINDING_SECONDS:
            raised_at = time.monotonic()
            raise KeyboardInterrupt

    for number in stop_signals():
        signal.signal(number, interrupt)


def _swallows_exceptions(frame: FrameType) -> bool:
    """Python prints and forgets what is raised in a finaliser or a callback from C. A compile is full of both."""
    return frame.f_code.co_name == "__del__" or frame.f_globals.get("__name__", "").startswith("llvmlite.binding")
