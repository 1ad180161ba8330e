"""A rig at each sample rate, as one file that the C copies into memory.

An image is the rig's table, with offsets in place of addresses, and then its arrays. The file holds each distinct
stretch of bytes once and leaves zeros out, so templates and weights are stored once for all the rates. Where each
stretch belongs is compiled into the binary, with the file's checksum: the two are built and replaced together.
"""

import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rtsep.jit.state import State, leaves

STATE_FILE = "state.bin"

_CACHE_LINE = 64
_PIECE = 16384  # bytes that are stored, shared or left out together


class Segment(NamedTuple):
    in_memory: int
    in_file: int
    size: int


class Image(NamedTuple):
    size: int
    segments: list[Segment]
    relocations: list[int]  # the table's words that hold offsets


class StateFile:
    def __init__(self) -> None:
        self.content = bytearray()
        self._places: dict[bytes, int] = {}

    def add(self, state: State) -> Image:
        words, segments, relocations = state.words.copy(), [], []
        size = _padded(words.nbytes)
        for start, end, members in _spans(state):
            words[members] += size - start
            segments += self._store(ctypes.string_at(start, end - start), size)
            relocations += members
            size += _padded(end - start) + _CACHE_LINE  # a vector load may overhang an array
        return Image(size, segments + self._store(words.tobytes(), 0), sorted(relocations))

    def _store(self, content: bytes, in_memory: int) -> list[Segment]:
        segments: list[Segment] = []
        for start in range(0, len(content), _PIECE):
            piece = content[start : start + _PIECE]
            if piece == bytes(len(piece)):
                continue
            if piece not in self._places:
                self._places[piece] = len(self.content)
                self.content += piece.ljust(_padded(len(piece)), b"\0")
            segments.append(Segment(in_memory + start, self._places[piece], len(piece)))
        return segments


class _Span(NamedTuple):
    start: int
    end: int
    members: list[int]  # the table's words that point into it


def _spans(state: State) -> list[_Span]:
    """The stretches of memory that the arrays take. Arrays that overlap share one, and so stay aliases."""
    spans: list[_Span] = []
    for start, size, word in sorted(
        (array.ctypes.data, array.nbytes, word) for word, array in _arrays(state) if array.size
    ):
        if spans and start < spans[-1].end:
            spans[-1] = _Span(spans[-1].start, max(spans[-1].end, start + size), [*spans[-1].members, word])
        else:
            spans.append(_Span(start, start + size, [word]))
    spans += [_Span(array.ctypes.data, array.ctypes.data, [word]) for word, array in _arrays(state) if not array.size]
    return sorted(spans, key=lambda span: min(span.members))  # not by address, so that every build is the same


def _arrays(state: State) -> Iterator[tuple[int, Any]]:
    """Each array, with the word that holds its address."""
    word = 0
    for leaf in leaves(state):
        if isinstance(leaf, np.ndarray):
            yield word, leaf
        word += 1 + np.ndim(leaf)


def _padded(size: int) -> int:
    return -(-size // _CACHE_LINE) * _CACHE_LINE
