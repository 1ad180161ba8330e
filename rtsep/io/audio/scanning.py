"""Searching a file of any size for a short pattern of bytes."""

import os
import re
from typing import IO

_SCAN_BYTES = 1 << 20
_OVERLAP_BYTES = 64  # more than any pattern's length


def find_all(file: IO[bytes], pattern: re.Pattern[bytes]) -> list[int]:
    """The position of each match, in order."""
    found: set[int] = set()
    for position in range(0, file.seek(0, os.SEEK_END), _SCAN_BYTES):
        file.seek(position)
        found.update(position + match.start() for match in pattern.finditer(file.read(_SCAN_BYTES + _OVERLAP_BYTES)))
    return sorted(found)
