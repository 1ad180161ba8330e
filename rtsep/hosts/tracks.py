"""Cutting a recording into its tracks, such as those of an LP's side, so that each is separated as it would be alone.

A gap is a stretch that is silent, or else both quiet and noisy. A soft passage is quiet too, but it has notes.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats

_FRAME_SECONDS = 0.1
_SHORTEST_GAP, _SHORTEST_TRACK = 14, 80  # frames
_CLICK_FRAMES = 2  # that a gap may be interrupted for
_QUIET, _SILENT = 10 ** (-14 / 10), 10 ** (-45 / 10)  # against the power of the music
_RUMBLE_HZ, _NOTES_HZ = 60, (250, 2500)
_NOISY = 0.25  # spectral flatness: white noise has 0.56, and notes mostly under 0.1
_EXCERPT_SECONDS, _EXCERPTS = 5, 12  # of a longer piece, spread evenly over it


class Track(NamedTuple):
    start: float  # in seconds
    seconds: float
    excerpts: list[Floats]
    blocks: Iterator[Floats]  # to be used up before the next track is asked for


def tracks(blocks: Iterable[Floats], replay: Callable[[], Iterable[Floats]], sample_rate: int) -> Iterator[Track]:
    """`replay` gives the same audio as `blocks`, from its start. It is heard twice."""
    ends = find_ends(replay(), sample_rate)
    starts = [0, *ends[:-1]]
    for start, end, ahead, own in zip(starts, ends, _cut(replay(), ends[:-1]), _cut(blocks, ends[:-1]), strict=False):
        seconds = (end - start) / sample_rate
        yield Track(start / sample_rate, seconds, list(excerpts(ahead, seconds, sample_rate)), own)


def excerpts(blocks: Iterable[Floats], seconds: float | None, sample_rate: int) -> Iterator[Floats]:
    """All of a short piece, and a minute of a long one."""
    length = _EXCERPT_SECONDS * sample_rate
    every = max(round((seconds or 0) * sample_rate / _EXCERPTS), length)
    cuts = (start + offset for start in itertools.count(0, every) for offset in (length, every))
    for part in itertools.islice(_cut(blocks, cuts), 0, None, 2):
        yield from (block.copy() for block in part)  # a view would keep its whole block


def stretches(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """The audio in parts of so many frames. The last may be shorter."""
    return (np.concatenate(list(part)) for part in _cut(blocks, itertools.count(size, size)))


def find_ends(blocks: Iterable[Floats], sample_rate: int) -> list[int]:
    """The frame at which each track ends. All but the last are in the middle of a gap."""
    size, length, measures = round(_FRAME_SECONDS * sample_rate), 0, []
    window, hertz = np.hanning(size)[:, None], np.fft.rfftfreq(size, 1 / sample_rate)
    for frame in stretches(blocks, size):
        length += len(frame)
        if len(frame) == size:
            power = np.square(abs(np.fft.rfft(frame * window, axis=0))).sum(axis=1) + 1e-20
            notes = power[slice(*np.searchsorted(hertz, _NOTES_HZ))]
            measures.append((power[hertz > _RUMBLE_HZ].sum(), np.exp(np.log(notes).mean()) / notes.mean()))
    if len(measures) < 2 * _SHORTEST_TRACK:
        return [length]
    powers, flatness = np.transpose(measures)
    powers /= np.quantile(powers, 0.8)
    quiet = np.flatnonzero((powers < _SILENT) | ((powers < _QUIET) & (flatness > _NOISY)))
    ends, began = [], 0
    for gap in np.split(quiet, np.flatnonzero(np.diff(quiet) > 1 + _CLICK_FRAMES) + 1):
        if len(gap) >= _SHORTEST_GAP and gap[-1] - gap[0] < 1.25 * len(gap):  # or it lies between slow drum strokes
            if min(gap[0] - began, len(powers) - gap[-1]) > _SHORTEST_TRACK:
                ends.append(int(gap[0] + gap[-1] + 1) * size // 2)
                began = gap[-1]
            elif gap[0] == 0:  # the lead-in
                began = gap[-1]
    return [*ends, length]


def _cut(blocks: Iterable[Floats], cuts: Iterable[int]) -> Iterator[Iterator[Floats]]:
    """The audio before each of these frames, and then the rest. It ends when the audio does."""

    def numbered() -> Iterator[tuple[int, Floats]]:
        ends, position, part = itertools.chain(cuts, [1 << 62]), 0, 0
        end = next(ends)
        for block in blocks:
            while len(block):
                yield part, block[: end - position]
                block, position = block[end - position :], min(end, position + len(block))
                if position == end:
                    part, end = part + 1, next(ends)

    for _, group in itertools.groupby(numbered(), lambda each: each[0]):
        yield (block for _, block in group)
