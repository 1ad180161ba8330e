"""Finding where files were joined end to end. A decoder believes the first header, and stops where that one ends."""

import itertools
import os
import re
from pathlib import Path
from typing import IO

from rtsep.io.audio.mp3_parts import after_tags, mp3_ranges
from rtsep.io.audio.scanning import find_all

# How a file begins, in enough bytes that audio will not match by chance.
_SIGNATURES = [
    re.compile(signature, re.DOTALL)
    for signature in (
        rb"fLaC[\0\x80]\0\0\x22",  # FLAC's marker, and the header of its STREAMINFO block
        rb"FORM....AIF[FC]",
        rb"RIF[FX]....WAVE",
        rb"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb",  # Wave64
        rb"caff\0\x01\0\0desc",
        rb"\.snd\0\0......\0\0\0",  # Sun AU
        rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9\0\xaa",  # WMA
    )
]
_MATROSKA_START = re.compile(rb"\x1aE\xdf\xa3.{1,8}B\x86\x81\x01", re.DOTALL)  # the EBML header, and its version
_OGG_START = re.compile(rb"OggS\0\x02\0{8}")  # the first page of a stream
_OGG_FIRST_PAGE_BYTES = 256  # streams that begin closer than this play together, and not in turn


def part_ranges(path: Path) -> list[range]:
    """The bytes of each file that this one was joined from. Most files have one part."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = after_tags(file, 0)
        if signature := next((each for each in _SIGNATURES if each.match(start)), None):
            joins = find_all(file, signature)[1:]
        elif start.startswith(b"OggS"):
            pairs = itertools.pairwise(find_all(file, _OGG_START))
            joins = [later for earlier, later in pairs if later - earlier > _OGG_FIRST_PAGE_BYTES]
        elif _MATROSKA_START.match(start):
            joins = [] if _matroska_end(file) == size else find_all(file, _MATROSKA_START)[1:]
        elif start[4:8] == b"ftyp":
            joins = _mp4_starts(file, size)[1:]
        else:
            return mp3_ranges(file, size) or [range(size)]
    return list(itertools.starmap(range, itertools.pairwise([0, *joins, size])))


def is_multiplexed_ogg(path: Path) -> bool:
    """Whether this is an Ogg file with several tracks, or with a picture."""
    with path.open("rb") as file:
        return len(_OGG_START.findall(file.read(_OGG_FIRST_PAGE_BYTES))) > 1


def _matroska_end(file: IO[bytes]) -> int:
    """Where the header and the segment say that they end. It saves searching the whole of a film."""
    position = 0
    for _ in ("header", "segment"):
        file.seek(position + 4)  # past the element's ID
        field = file.read(8).ljust(8, b"\0")
        width = min(9 - field[0].bit_length(), 8)  # the size's first set bit marks its width
        position += 4 + width + int.from_bytes(field[:width]) % (1 << 7 * width)
        if position > file.seek(0, os.SEEK_END):
            break
    return position


def _mp4_starts(file: IO[bytes], size: int) -> list[int]:
    """Step through the top-level boxes. Each file begins with one of the type ftyp."""
    starts, position = [], 0
    while position < size:
        file.seek(position)
        header = file.read(16)
        if header[4:8] == b"ftyp":
            starts.append(position)
        box_bytes = int.from_bytes(header[8:] if header[:4] == b"\0\0\0\1" else header[:4])  # 1: a long size follows
        position += box_bytes or size  # 0: the box runs to the end
    return starts
