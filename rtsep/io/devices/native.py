"""What the audio threads need from the system: a clock and a nap."""

import ctypes
import sys
import time
from typing import Any

import llvmlite.binding
from numba import types

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import inlined


def external(library: ctypes.CDLL, name: str, signature: Any) -> Any:
    """A C function that kernels can call. It is linked by name, since an address would not survive the cache."""
    llvmlite.binding.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    return types.ExternalFunction(name, signature)


if sys.platform == "win32":
    _sleep = external(ctypes.windll.kernel32, "Sleep", types.void(types.uint32))
    _count = external(ctypes.windll.kernel32, "QueryPerformanceCounter", types.int32(types.voidptr))
    _frequency = external(ctypes.windll.kernel32, "QueryPerformanceFrequency", types.int32(types.voidptr))

    @inlined
    def nap(microseconds: int) -> None:
        _sleep(1)  # the shortest there is

    @inlined
    def give_way() -> None:
        _sleep(0)

    @inlined
    def seconds_now(scratch: Ints) -> float:
        _count(scratch.ctypes.data)
        _frequency(scratch[1:].ctypes.data)
        return scratch[0] / scratch[1]

else:
    _usleep = external(ctypes.CDLL(None), "usleep", types.int32(types.uint32))
    _clock_gettime = external(ctypes.CDLL(None), "clock_gettime", types.int32(types.int32, types.voidptr))
    _MONOTONIC = time.CLOCK_MONOTONIC

    @inlined
    def nap(microseconds: int) -> None:
        _usleep(microseconds)

    @inlined
    def give_way() -> None:
        """Let a thread of lower priority have this core for a moment."""
        _usleep(50)

    @inlined
    def seconds_now(scratch: Ints) -> float:
        """Monotonic time. `scratch` is two words."""
        _clock_gettime(_MONOTONIC, scratch.ctypes.data)
        return scratch[0] + 1e-9 * scratch[1]
