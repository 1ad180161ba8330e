"""Whether a two-channel input is upmixed: on request, or by itself while the channels are equal.

Most DAWs give a plugin two equal channels from a mono file.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.jit.compiler import inner

NEVER, IF_EQUAL, ALWAYS = range(3)

_FOLD_SECONDS, _SWITCH_SECONDS, _DRIFT_SECONDS = 0.02, 0.3, 2.0  # to fold the input; to follow a switch; the music
_SMOOTHING_SECONDS = 0.05
_STEREO_ABOVE, _DITHER = 1e-5, 1e-9  # the side's power against the mid's, and against full scale
_AUDIBLE = 1e-6  # the power below which the start of a fade-in may still be judged again, with no fade
# Each second of stereo holds the upmix off for so many seconds of equal channels, within these bounds. So a mono
# passage in a stereo song is left alone, while a click, or the noise that a host tries a plugin on, is soon forgotten.
_HOLD_RATIO, _SHORTEST_HOLD_SECONDS, _LONGEST_HOLD_SECONDS = 20, 0.5, 20.0
_PAUSE_SECONDS = 2.0  # of silence, after which what comes is judged afresh
_LOUDEST = np.float32(1e9)
_FOLDED, _MID, _SIDE = range(3)
_HEARD, _HOLD, _SILENT = range(3)


class Upmixing(NamedTuple):
    mode: Ints  # (1,)
    settled_mode: Ints  # (1,): the mode in which the last fade ended
    sample_rate: int
    latency: int
    values: Doubles  # (3,): how far the input is folded to mono, and the powers of its mid and its side
    counts: Ints  # (3,): audible frames so far, frames left of the hold, and frames since the sound stopped


def make_upmixing(sample_rate: int, latency: int) -> Upmixing:
    mode = np.full(1, NEVER, np.int64)
    return Upmixing(mode, mode.copy(), sample_rate, latency, np.zeros(3), np.zeros(3, np.int64))


@inner
def follow_input(upmixing: Upmixing, block: Floats, upmix: Doubles) -> None:
    """Move `upmix`, (1,), toward 1 or 0. Where it is asked for, fold block (frames, 2) to mono in place.

    It listens in every mode, so that it knows the input when the mode changes.
    """
    mode, values, counts, rate = upmixing.mode[0], upmixing.values, upmixing.counts, upmixing.sample_rate
    unheard = counts[_HEARD] < upmixing.latency  # nothing has come out yet, so there is nothing to fade from
    fold_step = 1.0 if counts[_HEARD] == 0 else 1 / (_FOLD_SECONDS * rate)
    for frame in block:
        left, right = _finite(frame[0]), _finite(frame[1])
        mid, side = (left + right) * np.float32(0.5), (right - left) * np.float32(0.5)
        _listen(upmixing, mid, side)
        values[_FOLDED] = min(max(values[_FOLDED] + (fold_step if mode == ALWAYS else -fold_step), 0.0), 1.0)
        if values[_FOLDED] > 0:
            kept = side * np.float32(1 - values[_FOLDED])
            frame[0], frame[1] = mid - kept, mid + kept
    wanted = mode == ALWAYS or (mode == IF_EQUAL and counts[_HOLD] == 0)
    by_itself = mode == IF_EQUAL and upmixing.settled_mode[0] == IF_EQUAL
    step = 1.0 if unheard else len(block) / (rate * (_DRIFT_SECONDS if by_itself else _SWITCH_SECONDS))
    # The last step is never tiny. That would restart the ramps of only the smallest gains, and the mid would dip.
    if abs(wanted - upmix[0]) < 1.5 * step:
        upmix[0], upmixing.settled_mode[0] = wanted, mode
    else:
        upmix[0] += step if wanted else -step


@inner
def restart(upmixing: Upmixing) -> None:
    """After a jump in the input, what comes next is judged afresh."""
    upmixing.values[_MID] = upmixing.values[_SIDE] = 0
    upmixing.counts[_HEARD] = upmixing.counts[_HOLD] = 0


@inner
def _listen(upmixing: Upmixing, mid: np.float32, side: np.float32) -> None:
    values, counts, rate = upmixing.values, upmixing.counts, upmixing.sample_rate
    values[_MID] += (mid * mid + 1e-30 - values[_MID]) / (_SMOOTHING_SECONDS * rate)
    values[_SIDE] += (side * side + 1e-30 - values[_SIDE]) / (_SMOOTHING_SECONDS * rate)
    power = max(mid * mid, side * side)
    if power < _DITHER:
        counts[_SILENT] += 1
        if counts[_SILENT] == int(_PAUSE_SECONDS * rate):
            restart(upmixing)
        return
    counts[_SILENT] = 0
    counts[_HEARD] += power > _AUDIBLE
    if values[_SIDE] > _STEREO_ABOVE * values[_MID] and side * side > _DITHER:
        hold = max(counts[_HOLD] + _HOLD_RATIO, int(_SHORTEST_HOLD_SECONDS * rate))
        counts[_HOLD] = min(hold, int(_LONGEST_HOLD_SECONDS * rate))
    else:
        counts[_HOLD] = max(counts[_HOLD] - 1, 0)


@inner
def _finite(sample: np.float32) -> np.float32:
    return sample if abs(sample) < _LOUDEST else np.float32(0)
