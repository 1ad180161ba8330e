"""A rig at each sample rate, as one file that the C copies into memory.

An image is the rig's table, with offsets in place of addresses, and then its arrays. The file starts with the
constants, which instances share. Of the rest it holds each distinct stretch of bytes once and leaves zeros out. Where
each stretch belongs is compiled into the binary, with the file's checksum: the two are built and replaced together.
"""

import ctypes
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rtsep.engine.jit.state_table import State, leaves

STATE_FILE = "state.bin"

_CACHE_LINE = 64
_PIECE = 16384  # bytes that are stored, shared or left out together
_LARGE = 1 << 19  # bytes


class Segment(NamedTuple):
    in_memory: int
    in_file: int
    size: int


class Relocation(NamedTuple):
    word: int  # of the table, which holds an offset
    is_constant: bool


class Image(NamedTuple):
    size: int
    busy_size: int  # up to the roomy arrays, whose pages take no memory until they are written
    segments: list[Segment]
    relocations: list[Relocation]


class StateFile:
    def __init__(self) -> None:
        self.constants, self.pieces = bytearray(), bytearray()
        self._constant_places: dict[bytes, int] = {}
        self._places: dict[bytes, int] = {}

    def add(self, state: State, constants: tuple[Any, ...] = (), roomy: tuple[Any, ...] = ()) -> Image:
        """No kernel writes the parts of the state in `constants`. Large arrays in `roomy` are mostly never used."""
        shared = _words_of(state, leaves(constants))
        spare = _words_of(state, (leaf for leaf in leaves(roomy) if np.asarray(leaf).nbytes > _LARGE))
        words, segments, relocations = state.words.copy(), [], []
        size = busy_size = _padded(words.nbytes)
        for start, end, members in sorted(_spans(state), key=lambda span: spare.issuperset(span.members)):
            content, is_constant = ctypes.string_at(start, end - start), shared.issuperset(members)
            relocations += [Relocation(word, is_constant) for word in members]
            words[members] += (self._share(content) if is_constant else size) - start
            if not is_constant:
                segments += self._store(content, size)
                size += _room(len(content))
                busy_size = busy_size if spare.issuperset(members) else size
        return Image(size, busy_size, segments + self._store(words.tobytes(), 0), sorted(relocations))

    def _share(self, content: bytes) -> int:
        if content not in self._constant_places:
            self._constant_places[content] = len(self.constants)
            self.constants += content.ljust(_room(len(content)), b"\0")
        return self._constant_places[content]

    def _store(self, content: bytes, in_memory: int) -> list[Segment]:
        segments: list[Segment] = []
        for start in range(0, len(content), _PIECE):
            piece = content[start : start + _PIECE]
            if piece == bytes(len(piece)):
                continue
            if piece not in self._places:
                self._places[piece] = len(self.pieces)
                self.pieces += piece.ljust(_padded(len(piece)), b"\0")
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


def _words_of(state: State, arrays: Iterable[Any]) -> set[int]:
    wanted = list(arrays)
    return {word for word, array in _arrays(state) if any(array is each for each in wanted)}


def _room(size: int) -> int:
    return _padded(size) + _CACHE_LINE  # a vector load may overhang an array


def _padded(size: int) -> int:
    return -(-size // _CACHE_LINE) * _CACHE_LINE
