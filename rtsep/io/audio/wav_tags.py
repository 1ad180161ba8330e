"""A WAV file's tags: the INFO list, an ID3v2 chunk, Broadcast WAV's bext (EBU Tech 3285), cue points and the like.

mutagen knows only the ID3v2 chunk, and does not open RF64.
"""

import dataclasses
import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from mutagen import MutagenError, id3

from rtsep.io.audio.tag_formats import from_id3, save_id3
from rtsep.io.audio.tags import FINGERPRINT, TIME_REFERENCE, Tags, collected, is_stale
from rtsep.io.audio.wav import chunk, is_chunk_name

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
    b"IENG": "engineer",
    b"IKEY": "keywords",
    b"ISBJ": "subject",
    b"ILNG": "language",
    b"ITCH": "encodedby",
    b"ISFT": "encoder",
    b"IRTS": FINGERPRINT,  # our own
}
_MAX_TAG_BYTES = 1 << 26
# Any other chunk is carried over. These are the file's structure and padding, or describe its own samples: their
# peaks, waveform, checksum and channels.
_STALE_CHUNKS = (
    *(b"fmt ", b"fact", b"ds64", b"junk", b"pad ", b"fllr", b"fake"),
    *(b"peak", b"levl", b"lgwv", b"dgda", b"md5 ", b"chna"),
)
_CHUNK_LABELS = {b"cue ": "cue points", b"smpl": "sampler loops", b"acid": "the loop's tempo and key"}
_BROADCAST = (b"bext", b"iXML")

_BEXT_BYTES = 602  # before the coding history
_BEXT_TIME_REFERENCE = slice(338, 346)
# The version, then the UMID and the loudness figures that later versions add. Those are the input's alone.
_BEXT_SINCE_VERSION_0 = slice(346, 422)


def read_wav_tags(file: IO[bytes]) -> Tags:
    """Read from just after the 12 bytes that open the file."""
    pairs: list[tuple[str, str]] = []
    frames, info, chunks, others = Tags(), [], [], []
    for name, body in _chunks(file):
        if name == b"LIST" and body.startswith(b"INFO"):
            items = list(_chunks(io.BytesIO(body[4:])))
            pairs += [(_INFO_NAMES[key], _decoded(value)) for key, value in items if key in _INFO_NAMES]
            others += [f"the tag {key.decode()}" for key, _ in items if key not in _INFO_NAMES]
            info += [(key, value) for key, value in items if not is_stale(_INFO_NAMES.get(key, ""))]
        elif name.lower() == b"id3 ":
            with suppress(MutagenError):
                frames = from_id3(id3.ID3(io.BytesIO(body), load_v1=False, translate=False))
        elif name in (b"RIFF", b"RF64"):  # a second file, joined to this one
            break
        elif name.lower() not in _STALE_CHUNKS and (name != b"bext" or len(body) >= _BEXT_BYTES):
            chunks.append((name, body))
            if name == b"bext":
                pairs.append((TIME_REFERENCE, str(int.from_bytes(body[_BEXT_TIME_REFERENCE], "little"))))
            if name != b"bext" or any(body[: _BEXT_TIME_REFERENCE.start]):
                others.append(_chunk_label(name, body))
    return Tags(collected(pairs), native={"info": info, "chunks": chunks}, others=tuple(others)) | frames


def broadcast_chunks(tags: Tags) -> bytes:
    """The chunks that go before the samples."""
    chunks = {name: body for name, body in tags.native.get("chunks", []) if name in _BROADCAST}
    if (timecode := tags.timecode()) is not None:
        bext = bytearray(chunks.get(b"bext", bytes(_BEXT_BYTES)))
        bext[_BEXT_TIME_REFERENCE] = struct.pack("<Q", timecode)
        bext[_BEXT_SINCE_VERSION_0] = bytes(len(bext[_BEXT_SINCE_VERSION_0]))
        chunks[b"bext"] = bytes(bext)
    return b"".join(chunk(name, body) for name, body in chunks.items())


def tag_chunks(tags: Tags) -> bytes:
    """The chunks that go after the samples. Some programs read only the INFO list, and others only ID3v2."""
    info = list(tags.native.get("info", []))
    held = {_INFO_NAMES.get(key) for key, _ in info}
    keys = {name: key for key, name in _INFO_NAMES.items() if name in tags.text and name not in held}
    info += [(key, "; ".join(tags.text[name]).encode() + b"\0") for name, key in keys.items()]
    chunks = [(name, body) for name, body in tags.native.get("chunks", []) if name not in _BROADCAST]
    if info:
        chunks.append((b"LIST", b"INFO" + b"".join(chunk(key, value) for key, value in info)))
    text = {name: values for name, values in tags.text.items() if name not in (FINGERPRINT, TIME_REFERENCE)}
    if text or tags.covers or tags.native.get("id3"):
        save_id3(dataclasses.replace(tags, text=text), buffer := io.BytesIO(), padding=lambda _: 0)
        chunks.append((b"id3 ", buffer.getvalue()))
    return b"".join(chunk(name, body) for name, body in chunks)


def _chunk_label(name: bytes, body: bytes) -> str:
    if name == b"LIST" and body.startswith(b"adtl"):
        return "the names of cue points"
    return _CHUNK_LABELS.get(name) or f"the {name.decode().strip()} chunk"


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
