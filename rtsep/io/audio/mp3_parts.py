"""The parts of joined MP3 files. MP3 has no container, so they are told by their tags and their Xing headers."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from rtsep.io.audio.scanning import find_all

# A first frame that holds a Xing header, after 9, 17 or 32 bytes of side information and perhaps a CRC. Its flags say
# that the counts of frames and of bytes both follow.
_XING = re.compile(
    rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]..(?:..)?(?:.{9}|.{17}|.{32})"
    rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(?!\0{4})(....)",
    re.DOTALL,
)
_ID3V2 = re.compile(rb"ID3[\x02-\x04]\0[\0\x10\x40\x80][\0-\x7f]{4}")
_FRAME_SYNC = b"\xff\xe0"
_MAX_FRAME_BYTES = 1441
_START_BYTES = 64
_ID3V1_BYTES, _ID3V2_HEADER_BYTES, _APE_HEADER_BYTES = 128, 10, 32


def mp3_ranges(file: IO[bytes], size: int) -> list[range]:
    """The bytes of each part, without the tags and padding between them. None are found in another format."""
    if _after_padding(file, 0) < _FRAME_SYNC:
        return []
    ranges: list[range] = []
    start = 0
    for limit in sorted([*find_all(file, _XING), *find_all(file, _ID3V2), size]):
        _after_padding(file, start)
        start = max(file.tell(), limit)
        if file.tell() < limit:
            ranges += _split_at_stated_end(file, file.tell(), limit)
    return ranges


def mp3_stores_its_length(path: Path) -> bool:
    with path.open("rb") as file:
        return _XING.match(_after_padding(file, 0)) is not None


def after_tags(file: IO[bytes], position: int) -> bytes:
    """Move to the first byte from `position` on that is not in a tag, and return the first few there."""
    while True:
        file.seek(position)
        start = file.read(_START_BYTES)
        if start.startswith(b"ID3"):
            position += _ID3V2_HEADER_BYTES + sum(byte << 7 * place for place, byte in enumerate(start[9:5:-1]))
        elif start.startswith(b"APETAGEX") and len(start) >= _APE_HEADER_BYTES:
            position += _APE_HEADER_BYTES + struct.unpack_from("<I", start, 12)[0]
        elif start.startswith(b"TAG"):
            position += _ID3V1_BYTES
        else:
            file.seek(position)
            return start


def _after_padding(file: IO[bytes], position: int) -> bytes:
    """As `after_tags`, but zeros are stepped over too."""
    while (start := after_tags(file, position)).startswith(b"\0"):
        position = file.tell() + len(start) - len(start.lstrip(b"\0"))
    return start


def _split_at_stated_end(file: IO[bytes], start: int, limit: int) -> Iterator[range]:
    """A part with no tag and no Xing header shows only as more bytes than the part before it states."""
    header = _XING.match(after_tags(file, start))
    end = min(start + int.from_bytes(header[1]), limit) if header else limit
    _after_padding(file, end)
    following = file.tell()
    if limit - following > _MAX_FRAME_BYTES:
        yield from (range(start, end), range(following, limit))
    else:  # encoders disagree on whether the Xing frame counts itself, so a frame more may be this part's
        yield range(start, end if following > end else limit)
