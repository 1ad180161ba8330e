"""The one check on all that a command writes: never an input, nothing replaced unasked, and one run at a time."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.io.atomic import all_or_nothing, check_writable, folded, real_path
from rtsep.io.excerpts import excerpt_of
from rtsep.io.locks import locked


class Outputs:
    """Each path is judged as the file that would really be written. An input of `-` is standard input."""

    def __init__(self, *, force: bool, inputs: Iterable[Path | None] = ()) -> None:
        self._force = force
        self._inputs = {_identity(excerpt_of(path).path) for path in inputs if path} - {None}

    def check(self, *paths: Path | None) -> None:
        files = [path for path in paths if path]
        targets = [real_path(path) for path in files]
        names = [folded(str(target)) for target in targets]
        for path, target, name in zip(files, targets, names, strict=True):
            check_writable(path)
            if _identity(target) in self._inputs:
                raise RtsepError(f"{path} is an input, and is never overwritten. Choose another output.")
            if names.count(name) > 1:
                raise RtsepError(f"Two of the outputs would be the one file {path}. Give each its own name.")
        for path, target in zip(files, targets, strict=True):
            if os.path.lexists(target) and not self._force:
                raise RtsepError(f"{path} exists. Choose another output, or add --force to replace it.")

    @contextmanager
    def claimed(self, *paths: Path | None) -> Iterator[None]:
        """Check the paths before any work is done, and refuse them to other runs until the block ends."""
        self.check(*paths)
        with ExitStack() as stack:
            for path in filter(None, paths):
                stack.enter_context(locked(path))
            self.check(*paths)  # another run may have just finished
            yield

    @contextmanager
    def writing(self, *paths: Path | None) -> Iterator[None]:
        """Claim the paths. The files that the block writes appear together at its end, or not at all."""
        with self.claimed(*paths), all_or_nothing():
            yield
            self.check(*paths)  # other programs heed no claim


def _identity(path: Path) -> tuple[int, int] | None:
    """What all the names of one file share."""
    with suppress(OSError):
        status = os.fstat(0) if path == Path("-") else path.stat()
        return status.st_dev, status.st_ino
    return None
