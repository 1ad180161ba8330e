"""Whether a two-channel input is upmixed: on request, or by itself while the channels are equal.

Most DAWs give a plugin two equal channels from a mono file.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.jit.compiler import inner

NEVER, IF_EQUAL, ALWAYS = range(3)

_FOLD_SECONDS, _SWITCH_SECONDS, _DRIFT_SECONDS = 0.02, 0.3, 2.0  # to fold the input; to follow a switch; the music
_SMOOTHING_SECONDS = 0.05
_STEREO_ABOVE, _DITHER = 1e-5, 1e-9  # the side's power against the mid's, and against full scale
_EQUAL_SECONDS = 20.0  # of equal channels, after which stereo music has become mono; longer than a mono passage
_PAUSE_SECONDS = 2.0  # of silence, after which what comes is judged afresh
_LOUDEST = np.float32(1e9)
_FOLDED, _MID, _SIDE = range(3)
_SOUNDING, _EQUAL, _SILENT = range(3)


class Upmixing(NamedTuple):
    mode: Ints  # (1,)
    sample_rate: int
    latency: int
    values: Doubles  # (3,): how far the input is folded to mono, and the powers of its mid and its side
    counts: Ints  # (3,): frames since the sound began, since its channels last differed, and since it stopped


def make_upmixing(sample_rate: int, latency: int) -> Upmixing:
    counts = np.array([0, _EQUAL_SECONDS * sample_rate, 0], np.int64)
    return Upmixing(np.full(1, NEVER, np.int64), sample_rate, latency, np.zeros(3), counts)


@inner
def follow_input(upmixing: Upmixing, block: Floats, upmix: Doubles) -> None:
    """Move `upmix`, (1,), toward 1 or 0. Where it is asked for, fold block (frames, 2) to mono in place."""
    mode, values, counts, rate = upmixing.mode[0], upmixing.values, upmixing.counts, upmixing.sample_rate
    if mode == NEVER and upmix[0] == 0 and values[_FOLDED] == 0:
        return
    unheard = counts[_SOUNDING] < upmixing.latency  # nothing has come out yet, so there is nothing to fade from
    fold_step = 1.0 if counts[_SOUNDING] == 0 else 1 / (_FOLD_SECONDS * rate)
    for frame in block:
        left, right = _finite(frame[0]), _finite(frame[1])
        mid, side = (left + right) * np.float32(0.5), (right - left) * np.float32(0.5)
        _listen(upmixing, mid, side)
        values[_FOLDED] = min(max(values[_FOLDED] + (fold_step if mode == ALWAYS else -fold_step), 0.0), 1.0)
        if values[_FOLDED] > 0:
            kept = side * np.float32(1 - values[_FOLDED])
            frame[0], frame[1] = mid - kept, mid + kept
    wanted = mode == ALWAYS or (mode == IF_EQUAL and counts[_EQUAL] >= _EQUAL_SECONDS * rate)
    step = 1.0 if unheard else len(block) / (rate * (_DRIFT_SECONDS if mode == IF_EQUAL else _SWITCH_SECONDS))
    upmix[0] = min(max(upmix[0] + (step if wanted else -step), 0.0), 1.0)


@inner
def restart(upmixing: Upmixing) -> None:
    """After a jump in the input, what comes next is judged afresh."""
    upmixing.values[_MID] = upmixing.values[_SIDE] = 0
    upmixing.counts[_SOUNDING], upmixing.counts[_EQUAL] = 0, int(_EQUAL_SECONDS * upmixing.sample_rate)


@inner
def _listen(upmixing: Upmixing, mid: np.float32, side: np.float32) -> None:
    values, counts, rate = upmixing.values, upmixing.counts, upmixing.sample_rate
    values[_MID] += (mid * mid + 1e-30 - values[_MID]) / (_SMOOTHING_SECONDS * rate)
    values[_SIDE] += (side * side + 1e-30 - values[_SIDE]) / (_SMOOTHING_SECONDS * rate)
    if max(mid * mid, side * side) < _DITHER:
        counts[_SILENT] += 1
        if counts[_SILENT] == int(_PAUSE_SECONDS * rate):
            restart(upmixing)
        return
    differs = values[_SIDE] > _STEREO_ABOVE * values[_MID] and side * side > _DITHER
    counts[_SOUNDING], counts[_EQUAL], counts[_SILENT] = counts[_SOUNDING] + 1, 0 if differs else counts[_EQUAL] + 1, 0


@inner
def _finite(sample: np.float32) -> np.float32:
    return sample if abs(sample) < _LOUDEST else np.float32(0)
