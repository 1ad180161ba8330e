"""Memory shared with the device's process. It has no name on disk, so even a kill leaves nothing behind."""

import mmap
import os
import secrets
import sys
import tempfile

Key = int | str  # a file descriptor that the other process inherits, or on Windows a tag


def new_key() -> Key:
    if sys.platform == "win32":
        return f"rtsep-{secrets.token_hex(16)}"
    if hasattr(os, "memfd_create"):
        return os.memfd_create("rtsep")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def attach(key: Key, size: int) -> mmap.mmap:
    """Map the memory, which starts as zeros."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size, str(key))
    os.ftruncate(int(key), size)
    return mmap.mmap(int(key), size)


def descriptors(key: Key) -> list[int]:
    """What the other process must inherit, and this one must close."""
    return [key] if isinstance(key, int) else []
