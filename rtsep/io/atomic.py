"""Writing files so that they appear whole or not at all, one by one or as a set."""

import errno
import hashlib
import itertools
import os
import secrets
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 65536


class _Replacement(NamedTuple):
    name: str  # as the user gave it
    target: Path
    new: Path
    old: Path  # where the target waits while a set is replaced


_waiting: ContextVar[list[_Replacement]] = ContextVar("waiting")


@contextmanager
def whole_or_nothing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` if the block succeeds.

    Missing folders are made. After a failure, whatever was at `path` is untouched.
    """
    check_writable(path)
    target, ending = real_path(path), secrets.token_hex(4) + Path(path).suffix
    new, old = (target.with_name(f"{hidden_prefix(target)}-{age}-{ending}") for age in ("new", "old"))
    with all_or_nothing(), _blaming(path):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            new.touch(exist_ok=False)
            yield new
            with new.open("rb+") as written:
                os.fsync(written.fileno())  # or a power cut could keep the new name and lose the data
            _waiting.get().append(_Replacement(os.fspath(path), target, new, old))
        except BaseException:
            _discard(new)
            raise


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back what this thread writes with `whole_or_nothing`, until the outermost such block has succeeded."""
    if _waiting.get(None) is not None:
        yield
        return
    waiting: list[_Replacement] = []
    token = _waiting.set(waiting)
    try:
        yield
        _replace_all(waiting)
    finally:
        _waiting.reset(token)
        for each in waiting:
            _discard(each.new)


def _replace_all(files: Sequence[_Replacement]) -> None:
    """All the old files step aside before a new one comes, so not even a kill leaves some of each."""
    replaced = [each for each in files if os.path.lexists(each.target)]
    try:
        for each in replaced if len(files) > 1 else ():  # one file alone is replaced in one step
            with _blaming(each.name):
                each.target.replace(each.old)
        for each in files:
            with _blaming(each.name):
                each.new.replace(each.target)
    except BaseException:
        for each in files:
            with suppress(OSError):
                if each in replaced:
                    each.old.replace(each.target)
                elif not each.new.exists():
                    each.target.unlink()
        raise
    for each in replaced:
        _discard(each.old)


def real_path(path: str | os.PathLike[str]) -> Path:
    """The file that writing to `path` makes or replaces: through links, and through `..` after a missing folder."""
    return Path(os.path.realpath(path))


def free_path(wanted: Path) -> Path:
    """The path itself if nothing is there, or else the first free one of name-2, name-3 and so on."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))


def folded(name: str) -> str:
    """The name as macOS and Windows compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def hidden_prefix(target: Path) -> str:
    """How the names of the target's temporary files begin. It is short, however long the target's name is."""
    return ".rtsep-" + hashlib.sha256(os.fsencode(folded(target.name))).hexdigest()[:12]


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that plainly cannot be written, without making anything."""
    with _blaming(path):
        target = real_path(path)
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise RtsepError(f"Cannot write {path}: it is {kind}. Give the name of a file.")
        folder = next((parent for parent in target.parents if parent.exists()), target.parent)
        if folder.is_file():
            raise RtsepError(f"Cannot write {path}: {folder.name} is a file, not a folder. Choose another place.")
        if not os.access(folder, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def check_room(path: Path) -> None:
    """Raise OSError if the file cannot grow. libsndfile and FFmpeg can lose the end of a file then, and say nothing."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(_PROBE_BYTES))
    os.truncate(path, size)


def cannot_write(path: str | os.PathLike[str], error: OSError) -> RtsepError:
    remedy = "Free some space, or choose another place." if error.errno in _NO_ROOM else "Choose another place."
    return RtsepError(f"Cannot write {path}: {error.strerror or error}. {remedy}")


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
