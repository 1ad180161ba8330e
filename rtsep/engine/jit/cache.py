"""Numba's cache, made harmless: what is damaged is compiled again, and what cannot be stored is run all the same.

This leans on Numba's private interface.
"""

import hashlib
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from rtsep.errors import RtsepWarning


def sealed(content: bytes) -> bytes:
    """The content with its checksum. Damaged machine code may well load, and then crash."""
    return content + hashlib.sha256(content).digest()


def read_sealed(path: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        content = stored[: -hashlib.sha256().digest_size]
        if stored == sealed(content):
            return content
    return None


class _CheckedFiles(IndexDataCacheFile):
    """Each entry holds its own key, since Numba reuses the numbers of an index that was lost."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}

    def _load_data(self, name: str) -> Any:
        content = read_sealed(Path(self._data_path(name)))
        return content and pickle.loads(content)

    def _dump(self, value: Any) -> bytes:
        return sealed(super()._dump(value))


class CheckedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    @classmethod
    def in_chosen_folder(cls, function: Callable[..., Any]) -> Any:
        """No cache at all if Numba's CACHE_DIR has no room: its other places would not notice an edited callee."""
        config: Any = numba.config
        with suppress(RuntimeError):  # it found no place
            cache = cls(function)
            if Path(cache.cache_path).is_relative_to(config.CACHE_DIR):
                return cache
        return NullCache()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            advice = (
                f"Cannot keep the compiled code in {Path(self.cache_path).parents[1]}: {error.strerror}. "
                "Each run will compile it again, until there is room or NUMBA_CACHE_DIR names another folder."
            )
            warnings.warn(advice, RtsepWarning, stacklevel=1)


class QuickCache(CheckedCache):
    """Loads machine code without first importing all that Numba could compile, which takes half a second.

    Nor does it parse the bitcode that is stored beside it, which for a stream would take 20 MB.
    """

    def holds(self, signature: Any, context: Any) -> bool:
        return self._index_key(signature, context.codegen()) in self._cache_file._load_index()

    def load_overload(self, signature: Any, context: Any) -> Any:
        codegen = context.codegen()
        if not (self._enabled and (entry := self._cache_file.load(self._index_key(signature, codegen)))):
            return None
        (name, kind, (machine_code, bitcode)), function, *rest = entry
        # Numba learns from the bitcode which functions there are, and looks up no others.
        codegen._engine._defined_symbols |= {
            function.llvm_func_name,
            function.llvm_cpython_wrapper_name,
            function.llvm_cfunc_wrapper_name,
        }
        nothing = llvm.parse_assembly("").as_bitcode()
        compiled = self._impl.rebuild(context, ((name, kind, (machine_code, nothing)), function, *rest))
        compiled.library._get_module_for_linking = lambda: llvm.parse_bitcode(bitcode)  # only a plugin's build asks
        return compiled
