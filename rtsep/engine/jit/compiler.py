"""How rtsep compiles with Numba: one set of options, and a cache that can be trusted."""

import ast
import functools
import getpass
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.ccallback import CFunc

from rtsep.engine.jit.cache import QuickCache
from rtsep.engine.jit.linking import Kernel, PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


# All of fast-math but "nnan" and "ninf", which would compile away our checks for bad samples.
_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that is fit for the audio path: cached, free of the GIL, unable to allocate.

    Numba's runtime is left out, so code that needs a new array (`a * b`, `a[:] = b`) does not compile.
    """
    whole: Any = numba.njit(pipeline_class=WholeCompiler, **_OPTIONS)(function)
    whole.__class__, whole.part = Kernel, inner(function)
    with cached_with_callees(function) as cache:
        if cache:
            whole._cache = QuickCache.in_chosen_folder(function)
    return cast(Function, whole)


def c_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function for C to call, as an object with an `address`. Like a kernel, it is cached and cannot
    allocate."""
    callback = CFunc(
        function, (signature.args, signature.return_type), locals={}, options={"_nrt": False, "error_model": "numpy"}
    )
    with cached_with_callees(function) as cache:
        if cache:
            callback._cache = QuickCache.in_chosen_folder(function)
    callback.compile()
    return callback


def inlined(function: Function) -> Function:
    """Compile a few lines into each kernel that calls them. Python cannot call the result."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, pipeline_class=PartCompiler, **_OPTIONS)
    return cast(Function, compiler(function))


def inner(function: Function) -> Function:
    """A kernel that only other kernels call, so it needs no code to unpack its arguments and no cache of its own."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, pipeline_class=PartCompiler, **_OPTIONS)(function))


@contextmanager
def cached_with_callees(function: Callable[..., Any]) -> Iterator[bool]:
    """Point Numba's cache at a folder named after all the code `function` can call; yield whether there is one.

    Numba itself notices edits only in the function's own file, and would keep running a stale callee.
    """
    root = _cache_root()
    config: Any = numba.config
    previous = config.CACHE_DIR
    if root is not None:
        config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        yield root is not None
    finally:
        config.CACHE_DIR = previous


@functools.cache
def _digest(module_name: str) -> str:
    """Hash a module's source with that of every rtsep module it imports. A constant is compiled in, as a callee is."""
    path = sys.modules[module_name].__file__
    source = Path(path).read_bytes() if path else b""
    used = sorted(name for name in _imported(source) if name.startswith("rtsep.") and name in sys.modules)
    return hashlib.sha256(source + "".join(map(_digest, used)).encode()).hexdigest()[:16]


def _imported(source: bytes) -> Iterator[str]:
    """The modules that top-level import statements may name."""
    for statement in re.findall(rb"^(?:from rtsep\S* import (?:\([^)]*\)|.*)|import rtsep.*)", source, re.MULTILINE):
        (node,) = ast.parse(statement).body  # parsing whole files would slow every start
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@functools.cache
def _cache_root() -> Path | None:
    """The first folder we can write to and nobody else owns: the cache holds code that we will run."""
    for find in (_chosen_folder, _user_folder, _temporary_folder):
        with suppress(OSError, KeyError, RuntimeError):
            folder = find()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                return folder
    return None


def _chosen_folder() -> Path:
    return Path(os.environ["NUMBA_CACHE_DIR"], "rtsep")


def _user_folder() -> Path:
    folder = platformdirs.user_cache_path("rtsep")
    if not folder.is_absolute():
        raise RuntimeError("no home folder")
    return folder


def _temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    return Path(tempfile.gettempdir(), f"rtsep-cache-{user}")
