"""Compiling on every core. Numba compiles one function at a time, so helper processes fill its cache meanwhile.

This process takes kernels from the front of a list, and the helpers from the back. Whatever a helper fails to leave in
the cache is compiled here after all.
"""

import ctypes
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from rtsep.engine.jit.cache import QuickCache

_MOST_HELPERS = 3  # each loads Numba and LLVM
_QUIET: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
_HELPER = "import sys; sys.path[:] = sys.argv[2:]; from {} import help_with; help_with(sys.argv[1])"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compile_on_all_cores(work: Mapping[str, tuple[Any, tuple[Any, ...]]]) -> Iterator[Any]:
    """`work` has a kernel and its signature for each symbol. Yields the kernels in order, for the caller to compile."""
    missing = {
        symbol: (kernel.__module__, kernel.__name__, signature)
        for symbol, (kernel, signature) in work.items()
        if isinstance(kernel._cache, QuickCache) and not kernel._cache.holds(signature, kernel.targetctx)
    }
    helpers: list[subprocess.Popen[bytes]] = []
    with ExitStack() as stack:
        if (count := min(cores() - 1, len(missing) - 1, _MOST_HELPERS)) > 0:
            with suppress(OSError):
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                Path(folder, "work").write_bytes(pickle.dumps(([*work], missing)))
                command = [sys.executable, "-I", "-c", _HELPER.format(__name__), folder, *sys.path]
                for _ in range(count):
                    helpers.append(stack.enter_context(subprocess.Popen(command, **_QUIET)))
                    stack.callback(helpers[-1].kill)
        for symbol, (kernel, _) in work.items():
            if helpers and symbol in missing and not _claim(folder, symbol):
                for helper in helpers:
                    helper.wait()
            yield kernel


def help_with(folder: str) -> None:
    symbols, missing = pickle.loads(Path(folder, "work").read_bytes())
    for symbol in symbols:  # nothing is run here, so any address will do
        llvm.add_symbol(symbol, ctypes.addressof(ctypes.c_void_p()))
    for symbol, (module, name, signature) in reversed(missing.items()):
        if _claim(folder, symbol):
            getattr(import_module(module), name).compile(signature)


def _claim(folder: str, symbol: str) -> bool:
    with suppress(FileExistsError):
        Path(folder, symbol).mkdir()
        return True
    return False
