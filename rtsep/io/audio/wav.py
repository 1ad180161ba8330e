"""WAV whose length is not known beforehand, which libsndfile cannot write to a pipe or read past its header's size."""

import re
import struct
from dataclasses import dataclass
from typing import IO

import numpy as np

from rtsep.arrays import Floats
from rtsep.io.audio.layouts import Layout, from_mask, to_mask

MAX_RIFF_BYTES = 0xFFFFFFFF

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_MAX_CHUNK_BYTES = 1 << 26  # before the samples: room for any cover picture


@dataclass(frozen=True)
class WavFormat:
    sample_rate: int
    channels: int
    width: int  # bytes a sample
    floating: bool
    layout: Layout = ()

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.width

    def decode(self, data: bytes) -> Floats:
        """Whole frames of bytes as (frames, channels), with full scale at 1."""
        if self.floating:
            with np.errstate(over="ignore"):
                samples = np.frombuffer(data, f"<f{self.width}").astype(np.float32)
        elif self.width == 1:
            samples = (np.frombuffer(data, np.uint8) / 128 - 1).astype(np.float32)
        else:
            words = np.zeros((len(data) // self.width, 8), np.uint8)
            words[:, 8 - self.width :] = np.frombuffer(data, np.uint8).reshape(-1, self.width)
            samples = (words.view("<i8") / 2.0**63).astype(np.float32)
        return samples.reshape(-1, self.channels)

    def encode(self, samples: Floats) -> bytes:
        if self.floating:
            return samples.astype("<f4", copy=False).tobytes()
        words = quantized(samples, 8 * self.width)
        return words.reshape(-1, 1).view(np.uint8)[:, 4 - self.width :].tobytes()

    def header(self, frames: int | None, leading: bytes = b"", trailing_bytes: int = 0) -> bytes:
        """A header of one size for any length: RIFF, or RF64 (EBU Tech 3306) past 4 GiB. None marks a stream.

        A file's header includes the chunks in `leading`, and counts the `trailing_bytes` that will follow the samples.
        """
        code, bits = _FLOAT if self.floating else _INTEGER, 8 * self.width
        fields = struct.pack(
            "<HIIHH", self.channels, self.sample_rate, self.sample_rate * self.frame_bytes, self.frame_bytes, bits
        )
        if self.channels > 2:
            extension = struct.pack("<HHIH", 22, bits, to_mask(self.layout), code) + _GUID_TAIL
            fields = struct.pack("<H", _EXTENSIBLE) + fields + extension
        else:
            fields = struct.pack("<H", code) + fields + (b"\0\0" if self.floating else b"")
        chunks = chunk(b"fmt ", fields)
        if frames is None:
            return b"RIFF\xff\xff\xff\xffWAVE" + chunks + b"data\xff\xff\xff\xff"

        chunks += chunk(b"fact", struct.pack("<I", min(frames, 0xFFFFFFFF))) + leading
        data_bytes = frames * self.frame_bytes
        riff_bytes = len(b"WAVE") + 36 + len(chunks) + 8 + data_bytes + data_bytes % 2 + trailing_bytes
        if riff_bytes >= MAX_RIFF_BYTES:
            sizes = chunk(b"ds64", struct.pack("<QQQI", riff_bytes, data_bytes, frames, 0))
            return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"
        start = b"RIFF" + struct.pack("<I", riff_bytes) + b"WAVE"
        return start + chunks + chunk(b"JUNK", bytes(28)) + b"data" + struct.pack("<I", data_bytes)


@dataclass(frozen=True)
class WavHeader:
    raw: bytes  # all that was read, for handing on to another decoder
    format: WavFormat | None = None  # None: not little-endian WAV of plain integers or floats
    data_bytes: int | None = None  # None: the writer did not know


def read_header(stream: IO[bytes], already_read: bytes = b"") -> WavHeader:
    """Read up to the first sample, without seeking."""
    raw = already_read + stream.read(12 - len(already_read))
    if raw[:4] not in (b"RIFF", b"RF64") or raw[8:] != b"WAVE":
        return WavHeader(raw)
    chunks: dict[bytes, bytes] = {}
    while len(raw) < _MAX_CHUNK_BYTES:
        start = stream.read(8)
        raw += start
        name, size = start[:4], int.from_bytes(start[4:], "little")
        if len(start) < 8 or not name.isascii() or not name.strip(b"\0"):
            break
        if name == b"data":
            if b"ds64" in chunks:
                known = int.from_bytes(chunks[b"ds64"][8:16], "little") or None
            else:
                only_tags_follow = size == 0 and len(raw) < int.from_bytes(raw[4:8], "little") + 8 < 2**30
                known = None if is_placeholder(size) and not only_tags_follow else size
            return WavHeader(raw, _format(chunks.get(b"fmt ", b"")), known)
        chunks[name] = stream.read(min(size + size % 2, _MAX_CHUNK_BYTES))
        raw += chunks[name]
    return WavHeader(raw)


def is_chunk_name(name: bytes) -> bool:
    return re.fullmatch(rb"\w[\w -]{3}", name) is not None


def is_placeholder(size: int) -> bool:
    """Whether this is what a program puts for a size it does not know: zero, or about 2 or 4 GiB."""
    return size == 0 or abs(size - 2**31) <= 2**16 or abs(size - 2**32) <= 2**16


def quantized(samples: Floats, bits: int) -> np.ndarray:
    """Samples rounded and clipped to `bits`, at the top of 32-bit words."""
    full_scale = 2 ** (bits - 1)
    steps = np.rint(np.clip(samples, -1, 1) * full_scale).clip(max=full_scale - 1)
    return np.ascontiguousarray(steps.astype(np.int32) << (32 - bits), "<i4")


def _format(fields: bytes) -> WavFormat | None:
    if len(fields) < 16:
        return None
    code, channels, sample_rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", fields)
    mask = 0
    if code == _EXTENSIBLE:
        mask, code = int.from_bytes(fields[20:24], "little"), int.from_bytes(fields[24:26], "little")
    if not (channels and sample_rate) or frame_bytes % channels or not 0 < bits <= 8 * frame_bytes // channels:
        return None
    width = frame_bytes // channels
    if (code == _INTEGER and width <= 8) or (code == _FLOAT and width in (4, 8)):
        return WavFormat(sample_rate, channels, width, code == _FLOAT, from_mask(mask, channels))
    return None


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
