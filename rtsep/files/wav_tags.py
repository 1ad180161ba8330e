"""A WAV file's tags: the INFO list, an ID3v2 chunk, and Broadcast WAV's bext (EBU Tech 3285) and iXML.

mutagen knows only the ID3v2 chunk, and does not open RF64.
"""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from mutagen import MutagenError, id3

from rtsep.files.tag_formats import from_id3, to_id3
from rtsep.files.tags import FINGERPRINT, TIME_REFERENCE, Tags, collected
from rtsep.files.wav import chunk, is_chunk_name

_INFO_NAMES = {
    b"INAM": "title",
    b"IART": "artist",
    b"IPRD": "album",
    b"ICRD": "date",
    b"IGNR": "genre",
    b"ICMT": "comment",
    b"ICOP": "copyright",
    b"IPRT": "tracknumber",
    b"ITRK": "tracknumber",
    b"IRTS": FINGERPRINT,  # our own
}
_MAX_TAG_BYTES = 1 << 26

_BEXT_BYTES = 602  # before the coding history
_BEXT_TIME_REFERENCE = slice(338, 346)
# The version, then the UMID and the loudness figures that later versions add. Those are the input's alone.
_BEXT_SINCE_VERSION_0 = slice(346, 422)


def read_wav_tags(file: IO[bytes]) -> Tags:
    """Read from just after the 12 bytes that open the file."""
    info: list[tuple[str, str]] = []
    tags, broadcast = Tags(), {}
    for name, body in _chunks(file):
        if name == b"LIST" and body.startswith(b"INFO"):
            items = _chunks(io.BytesIO(body[4:]))
            info += [(_INFO_NAMES[key], _decoded(value)) for key, value in items if key in _INFO_NAMES]
        elif name.lower() == b"id3 ":
            with suppress(MutagenError):
                tags = from_id3(id3.ID3(io.BytesIO(body), load_v1=False))
        elif name == b"bext" and len(body) >= _BEXT_BYTES:
            broadcast[name] = body
            info.append((TIME_REFERENCE, str(int.from_bytes(body[_BEXT_TIME_REFERENCE], "little"))))
        elif name == b"iXML":
            broadcast[name] = body
    return Tags(collected(info) | tags.text, tags.covers, broadcast)


def broadcast_chunks(tags: Tags) -> bytes:
    """The chunks that go before the samples."""
    chunks = dict(tags.broadcast)
    if (timecode := tags.timecode()) is not None:
        bext = bytearray(chunks.get(b"bext", bytes(_BEXT_BYTES)))
        bext[_BEXT_TIME_REFERENCE] = struct.pack("<Q", timecode)
        bext[_BEXT_SINCE_VERSION_0] = bytes(len(bext[_BEXT_SINCE_VERSION_0]))
        chunks[b"bext"] = bytes(bext)
    return b"".join(chunk(name, body) for name, body in chunks.items())


def tag_chunks(tags: Tags) -> bytes:
    """The chunks that go after the samples. Some programs read only the INFO list, and others only ID3v2."""
    keys = {name: key for key, name in _INFO_NAMES.items()}
    items = [chunk(key, "; ".join(tags.text[name]).encode() + b"\0") for name, key in keys.items() if name in tags.text]
    chunks = chunk(b"LIST", b"INFO" + b"".join(items)) if items else b""
    text = {name: values for name, values in tags.text.items() if name not in (FINGERPRINT, TIME_REFERENCE)}
    if text or tags.covers:
        to_id3(Tags(text, tags.covers)).save(buffer := io.BytesIO(), padding=lambda _: 0)
        chunks += chunk(b"id3 ", buffer.getvalue())
    return chunks


def _chunks(file: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """The name and body of each chunk but the samples."""
    long_data_bytes = None
    while len(start := file.read(8)) == 8 and is_chunk_name(start[:4]):
        name, size = struct.unpack("<4sI", start)
        if name == b"data" or size > _MAX_TAG_BYTES:
            size = long_data_bytes or size
            file.seek(size, io.SEEK_CUR)
        else:
            body = file.read(size)
            if name == b"ds64":
                long_data_bytes = int.from_bytes(body[8:14], "little")  # six of its eight bytes: more cannot be sought
            yield name, body
        file.seek(size % 2, io.SEEK_CUR)


def _decoded(value: bytes) -> str:
    """INFO states no encoding. New programs write UTF-8, and old ones the code page of Windows."""
    value = value.partition(b"\0")[0]
    try:
        return value.decode()
    except UnicodeError:
        return value.decode("cp1252", "replace")
