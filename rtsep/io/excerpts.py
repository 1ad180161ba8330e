"""An input named with a range of time: FILE@START-END, in seconds or M:SS. Either time may be left out."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError

_TIME = r"(?:\d+:){0,2}(?:\d+\.?\d*|\.\d+)"
_RANGE = re.compile(rf"(?P<start>{_TIME})?-(?P<stop>{_TIME})?", re.ASCII)


class Excerpt(NamedTuple):
    path: Path
    start: float = 0.0
    stop: float | None = None

    @property
    def suffix(self) -> str:
        """The range as a file's name can hold it, such as @65-75.5; nothing for a whole file."""
        if not self.start and self.stop is None:
            return ""
        times = ("" if time is None else f"{time:f}".rstrip("0").rstrip(".") for time in (self.start, self.stop))
        return "@" + "-".join(times)


def excerpt_of(name: str | os.PathLike[str]) -> Excerpt:
    """A file that exists is taken whole, whatever its name looks like."""
    file, at, times = os.fspath(name).rpartition("@")
    if not at or file in ("", "-") or os.path.lexists(name):
        return Excerpt(Path(name))
    if not (found := _RANGE.fullmatch(times)):
        if os.path.isfile(file):  # noqa: PTH113 (Path's raises on a name that is too long)
            raise RtsepError(f"{times!r} is not a time range. Give START-END, such as {file}@12-22 or @1:05-1:15.5.")
        return Excerpt(Path(name))
    start, stop = _seconds(found["start"] or "0"), _seconds(found["stop"]) if found["stop"] else None
    if stop is not None and stop <= start:
        raise RtsepError(f"The range {times} of {file} ends before it starts. Give START-END.")
    return Excerpt(Path(file), start, stop)


def _seconds(time: str) -> float:
    seconds = sum(float(part) * 60**place for place, part in enumerate(reversed(time.split(":"))))
    return min(seconds, 1e9)  # enough digits would make it infinite
