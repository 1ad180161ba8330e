"""Real-time scheduling for the threads that carry audio."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# Linux's SCHED_FIFO. JACK gives its clients 5 by default, and the callback must always come before the engine.
_CALLBACK_PRIORITY, _ENGINE_PRIORITY = 5, 4

_THREAD_TIME_CONSTRAINT_POLICY = 2  # from mach/thread_policy.h
_COMPUTATION_NS, _CONSTRAINT_NS = 2_500_000, 5_000_000  # half a core, within the shortest usual buffer


def raise_priority() -> bool:
    """Schedule the calling thread, the engine's, in real time. Returns whether the system allowed it."""
    if sys.platform == "win32":
        return _join_pro_audio(ctypes.windll)
    if sys.platform == "darwin":
        return _set_time_constraint(ctypes.CDLL(None))
    return _set_fifo(_ENGINE_PRIORITY)


@contextmanager
def callback_priority() -> Iterator[None]:
    """Threads started inside inherit real-time scheduling. On ALSA, PortAudio asks for none for its callback."""
    usual = os.sched_getscheduler(0), os.sched_getparam(0)
    _set_fifo(_CALLBACK_PRIORITY)
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, *usual)


def _set_fifo(priority: int) -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except (OSError, AttributeError):
        return False
    return True


def _join_pro_audio(libraries: Any) -> bool:
    libraries.winmm.timeBeginPeriod(1)  # or a nap lasts 16 ms
    return bool(libraries.avrt.AvSetMmThreadCharacteristicsW("Pro Audio", ctypes.byref(ctypes.c_ulong())))


def _set_time_constraint(system: Any) -> bool:
    """Mach's real-time class, which Core Audio's own threads are in. It counts in ticks: 1 ns on Intel, not on ARM."""
    timebase = (ctypes.c_uint32 * 2)()
    system.mach_timebase_info(timebase)
    numerator, denominator = timebase
    computation, constraint = (time * denominator // numerator for time in (_COMPUTATION_NS, _CONSTRAINT_NS))
    no_period, preemptible = 0, 1
    policy = (ctypes.c_uint32 * 4)(no_period, computation, constraint, preemptible)
    return not system.thread_policy_set(system.mach_thread_self(), _THREAD_TIME_CONSTRAINT_POLICY, policy, len(policy))
