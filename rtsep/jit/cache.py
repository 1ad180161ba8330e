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
    """Loads machine code without first importing all that Numba could compile, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._load_overload(signature, context)
