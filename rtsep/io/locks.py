"""Keeping other runs from an output, by a lock on a hidden file beside it. The system lets go if the run is killed."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rtsep.errors import RtsepError
from rtsep.io.atomic import cannot_write, hidden_prefix, real_path

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


_ATTEMPTS = 5


class InUseError(RtsepError):
    """Another run holds the output."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Missing folders are made, and removed again if they stay empty."""
    target, marker = real_path(path), _marker(path)
    with ExitStack() as stack:
        for folder in reversed([folder for folder in target.parents if not os.path.lexists(folder)]):
            stack.callback(_remove, folder)
        was_left = os.path.lexists(marker)
        try:
            file = _acquired(marker)
        except OSError as error:
            raise cannot_write(path, error) from None
        if file is None:
            raise InUseError(f"Another run of rtsep is writing {path}. Wait for it, or choose another output.")
        stack.callback(_release, file, marker)
        if was_left:  # by a run that was killed, with its partial file
            for partial in target.parent.glob(f"{hidden_prefix(target)}-new-*"):
                _remove(partial)
        yield


def was_abandoned(path: Path) -> bool:
    """Whether a run was killed while it held the path. Asking clears that."""
    if os.path.lexists(_marker(path)):
        with suppress(RtsepError), locked(path):
            return True
    return False


def _marker(path: Path) -> Path:
    target = real_path(path)
    return target.with_name(f"{hidden_prefix(target)}.lock")


def _acquired(marker: Path) -> BinaryIO | None:
    """None if another run holds it. A run that is ending may take the marker or its folder away at any moment."""
    for _ in range(_ATTEMPTS):
        with suppress(FileNotFoundError), ExitStack() as stack:
            marker.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(marker.open("ab"))
            try:
                _lock(file)
            except (BlockingIOError, PermissionError):
                return None
            except OSError:  # this file system has no locks, so only the check at the end of the run is left
                stack.pop_all()
                return file
            if os.path.samestat(os.fstat(file.fileno()), marker.stat()):
                stack.pop_all()
                return file
    marker.touch()  # raises the cause, if it is the place that is wrong
    return None


def _release(file: BinaryIO, marker: Path) -> None:
    with file:
        if sys.platform == "win32":
            file.close()  # Windows removes no open file, and so none that another run has locked
        _remove(marker)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()
