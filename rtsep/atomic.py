"""Writing files so that they appear whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtsep.errors import RtsepError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 65536


@contextmanager
def whole_or_nothing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` if the block succeeds.

    Missing folders are made. After a failure, whatever was at `path` is untouched.
    """
    check_writable(path)
    temporary = None
    try:
        target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".rtsep-{secrets.token_hex(6)}{Path(path).suffix}")
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # or a power cut could keep the new name and lose the data
        temporary.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if temporary is not None:
            with suppress(OSError):
                temporary.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that plainly cannot be written, without making anything."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise RtsepError(f"Cannot write {path}: it is {kind}. Give the name of a file.")
        folder = next((parent for parent in target.parents if parent.exists()), target.parent)
        if folder.is_file():
            raise RtsepError(f"Cannot write {path}: {folder.name} is a file, not a folder. Choose another place.")
        if not os.access(folder, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise cannot_write(path, error) from None


def check_room(path: Path) -> None:
    """Raise OSError if the file cannot grow. libsndfile and ffmpeg can lose the end of a file then, and say nothing."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(_PROBE_BYTES))
    os.truncate(path, size)


def cannot_write(path: str | os.PathLike[str], error: OSError) -> RtsepError:
    remedy = "Free some space, or choose another place." if error.errno in _NO_ROOM else "Choose another place."
    return RtsepError(f"Cannot write {path}: {error.strerror or error}. {remedy}")
