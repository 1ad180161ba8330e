"""Deciding which sources are playing from how much of the mixture their activations explain, after Bralios.

A resting source still picks up a little of the others' sound, so what counts is its share, not its level.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles, Floats
from rtsep.evaluation.timeline import Span, Timeline

FRAME_SECONDS = 0.025

_SMOOTHING_SECONDS = 0.4
_LONGEST_GAP_SECONDS = 0.5
SILENCE = 1e-8  # mean square
_PAUSE = 10 ** (-35 / 10)  # of the loudest second's power
# Evidence is counted in seconds of certainty: a share this many times the threshold, or as far below it.
_CERTAIN = 4.5
_CHANGE_COST = 0.2  # of each entry and each exit


class _Standard(NamedTuple):
    share: float  # of the power of all sources, above which one seems to play
    proof: float  # the evidence that one span needs, or all of the source's spans are taken for leakage


# Templates that were not learned from the players leak more.
_LEARNED, _GUESSED = _Standard(0.04, 1.4), _Standard(0.07, 2.0)


def find_timeline(stems: Iterable[Floats], sources: Sequence[str], sample_rate: int, *, learned: bool) -> Timeline:
    """Who plays when, with hindsight. `stems` holds blocks of (frames, sources) or (frames, sources, channels)."""
    size = round(FRAME_SECONDS * sample_rate)
    powers, length = frame_powers(stems, size)
    standard = _LEARNED if learned else _GUESSED
    evidence = _evidence(powers, playing_share(len(sources), learned=learned)) * size / sample_rate
    seconds = length / sample_rate
    heard = np.count_nonzero(_sounding(powers)) * size / sample_rate
    proof = min(standard.proof, 0.4 * heard)  # a short clip cannot give more

    def spans(column: Doubles) -> list[Span]:
        runs = _best_runs(column.tolist(), min(_CHANGE_COST, proof / 2))
        if not any(column[first:stop].sum() >= proof for first, stop in runs):
            return []
        return [(first * size / sample_rate, min(stop * size / sample_rate, seconds)) for first, stop in runs]

    return Timeline(seconds, {name: spans(column) for name, column in zip(sources, evidence.T, strict=True)})


def frame_powers(stems: Iterable[Floats], size: int) -> tuple[Doubles, int]:
    """Each source's power in frames of `size` samples, without DC, and the number of samples."""
    powers, length = [], 0
    for frame in _reblocked(stems, size):
        powers.append(frame.reshape(*frame.shape[:2], -1).var(axis=0, dtype=np.float64).mean(axis=1))
        length += len(frame)
    return np.array(powers), length


def _reblocked(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    rest = None
    for block in blocks:
        joined = block if rest is None else np.concatenate([rest, block])
        whole = len(joined) // size * size
        yield from (joined[start : start + size] for start in range(0, whole, size))
        rest = joined[whole:]
    if rest is not None and len(rest):
        yield rest


def playing_share(sources: int, *, learned: bool) -> float:
    """The share of all sources' power above which one seems to play."""
    return (_LEARNED if learned else _GUESSED).share * min(4 / sources, 1)  # in a larger band, each player has less


def _evidence(powers: Doubles, threshold: float) -> Doubles:
    """For each frame and source: from -1, surely resting, to 1, surely playing."""
    smooth = np.apply_along_axis(_smoothed, 0, powers) + 1e-30
    shares = smooth / smooth.sum(axis=1, keepdims=True)
    evidence = np.clip(np.log(shares / threshold) / np.log(_CERTAIN), -1, 1)
    sounding = _sounding(powers)
    # A short silence between two notes or two drum hits says nothing either way.
    near_sound = _averaged(sounding, _LONGEST_GAP_SECONDS) > 0
    in_pause = _averaged(~near_sound, _LONGEST_GAP_SECONDS) > 0
    return np.where(sounding[:, None], evidence, np.where(in_pause, -1, 0)[:, None])


def _sounding(powers: Doubles) -> NDArray[np.bool_]:
    total = powers.sum(axis=1)
    return total > max(_PAUSE * _averaged(total, 1.0).max(), SILENCE)


def _smoothed(powers: Doubles) -> Doubles:
    """The lesser of the means before and after each frame, which fills gaps and leaves entries and exits in place."""
    size = round(_SMOOTHING_SECONDS / FRAME_SECONDS)
    means = np.convolve(powers, np.ones(size) / size)
    return np.minimum(means[: len(powers)], means[size - 1 :])


def _averaged(values: Doubles | NDArray[np.bool_], seconds: float) -> Doubles:
    reach = round(seconds / FRAME_SECONDS / 2)
    return np.convolve(np.pad(values, reach), np.ones(2 * reach + 1) / (2 * reach + 1), "valid")


def _best_runs(evidence: list[float], change_cost: float) -> list[tuple[int, int]]:
    """The runs of frames with the most evidence, less the cost of their starts and ends (Viterbi's algorithm)."""
    leads = [-math.inf]  # of the best path that is playing after each frame, over the best that is resting
    for gain in evidence:
        leads.append(min(max(leads[-1], -change_cost), change_cost) + gain)
    playing = [False]
    for lead in reversed(leads):
        playing.append(lead > (-change_cost if playing[-1] else change_cost))
    changes = np.flatnonzero(np.diff(playing[::-1])).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))
