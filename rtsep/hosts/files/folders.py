"""Searching folders: links are followed, nothing is visited twice, and what is left out is named."""

import errno
import glob
import os
import re
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from rtsep.errors import RtsepWarning
from rtsep.io.atomic import real_path


def tree(top: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder from `top` down, with the names of its files. Hidden ones are passed over.

    Links are followed last, so that a folder keeps its own place in the tree if it has one.
    """
    real_top = real_path(top)
    visited: dict[Path, Path] = {}
    waiting = deque([top])
    while waiting:
        folder = waiting.popleft()
        real = real_path(folder)
        if folder != top and real_top.is_relative_to(real):
            leave_out(folder, "it leads back to a folder that holds it")
        elif (first := visited.setdefault(real, folder)) != folder:
            leave_out(folder, f"it is the same folder as {first}")
        else:
            files, subfolders, links = _listing(folder)
            waiting.extendleft(reversed(subfolders))
            waiting.extend(links)
            yield folder, files


def matches(pattern: Path) -> Iterator[Path]:
    """Only * and ? are wild: brackets are common in albums' names. `glob` itself would follow ** round a loop."""
    return _matches(Path(), pattern.parts)


def leave_out(path: Path, reason: str) -> None:
    warnings.warn(f"Left out {path}: {reason}.", RtsepWarning, stacklevel=2)


def _matches(folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    if not parts:
        yield folder
    elif parts == ("**",):  # all that is in the folder
        yield from [folder] if os.path.isdir(folder) else []  # noqa: PTH112
    elif parts[0] == "**":
        for subfolder, _ in tree(folder) if os.path.isdir(folder) else ():  # noqa: PTH112
            yield from _matches(subfolder, parts[1:])
    else:
        if re.search(r"[*?]", parts[0]) and os.path.isdir(folder) and not os.access(folder, os.R_OK):  # noqa: PTH112
            leave_out(folder, f"it cannot be read ({os.strerror(errno.EACCES)})")  # glob would say nothing
        for name in sorted(glob.glob(parts[0].replace("[", "[[]"), root_dir=folder)):  # noqa: PTH207
            yield from _matches(folder / name, parts[1:])


def _listing(folder: Path) -> tuple[list[str], list[Path], list[Path]]:
    """The names of a folder's files, its subfolders, and its links to folders."""
    files, subfolders, links = [], [], []
    try:
        with os.scandir(folder) as listing:
            entries = sorted((each for each in listing if not each.name.startswith(".")), key=lambda each: each.name)
    except OSError as error:
        leave_out(folder, f"it cannot be read ({error.strerror})")
        entries = []
    for entry in entries:
        try:
            entry.stat()  # a broken link may stand for a whole album, on a drive that is not there
        except OSError as error:
            leave_out(folder / entry.name, f"it cannot be read ({error.strerror})")
            continue
        if entry.is_file():
            files.append(entry.name)
        elif entry.is_dir():
            is_link = real_path(folder / entry.name) != real_path(folder) / entry.name  # or a junction, on Windows
            links.append(folder / entry.name) if is_link else subfolders.append(folder / entry.name)
    return files, subfolders, links
