"""Keeping other runs from an output, by a lock on a hidden file beside it. The system lets go if the run is killed."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from rtsep.errors import RtsepError
from rtsep.io.atomic import cannot_write, hidden_prefix, real_path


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
        lock = filelock.FileLock(marker, blocking=False, thread_local=False)  # another thread may end a recording
        try:
            stack.enter_context(lock)
        except filelock.Timeout:
            raise InUseError(
                f"Another run of rtsep is writing {path}. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            raise cannot_write(path, error) from None
        stack.callback(_remove, marker)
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


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()
