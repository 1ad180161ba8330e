"""Whether a two-channel input is upmixed: on request, or by itself while the channels are equal.

Most DAWs give a plugin two equal channels from a mono file.
"""

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.record import Float32, Record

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


class Upmixing(Record):
    mode: int
    settled_mode: int  # the mode in which the last fade ended
    sample_rate: int
    latency: int
    folded: float  # how far the input is folded to mono
    mid_power: float
    side_power: float
    heard: int  # audible frames so far
    hold: int  # frames left of the hold
    silent: int  # frames since the sound stopped


@inner
def follow_input(upmixing: Upmixing, block: Floats, upmix: Doubles) -> None:
    """Move `upmix`, (1,), toward 1 or 0. Where it is asked for, fold block (frames, 2) to mono in place.

    It listens in every mode, so that it knows the input when the mode changes.
    """
    mode, rate = upmixing.mode, upmixing.sample_rate
    unheard = upmixing.heard < upmixing.latency  # nothing has come out yet, so there is nothing to fade from
    fold_step = 1.0 if upmixing.heard == 0 else 1 / (_FOLD_SECONDS * rate)
    for frame in block:
        left, right = _finite(frame[0]), _finite(frame[1])
        mid, side = (left + right) * np.float32(0.5), (right - left) * np.float32(0.5)
        _listen(upmixing, mid, side)
        upmixing.folded = min(max(upmixing.folded + (fold_step if mode == ALWAYS else -fold_step), 0.0), 1.0)
        if upmixing.folded > 0:
            kept = side * np.float32(1 - upmixing.folded)
            frame[0], frame[1] = mid - kept, mid + kept
    wanted = mode == ALWAYS or (mode == IF_EQUAL and upmixing.hold == 0)
    by_itself = mode == IF_EQUAL and upmixing.settled_mode == IF_EQUAL
    step = 1.0 if unheard else len(block) / (rate * (_DRIFT_SECONDS if by_itself else _SWITCH_SECONDS))
    # The last step is never tiny. That would restart the ramps of only the smallest gains, and the mid would dip.
    if abs(wanted - upmix[0]) < 1.5 * step:
        upmix[0], upmixing.settled_mode = wanted, mode
    else:
        upmix[0] += step if wanted else -step


@inner
def restart(upmixing: Upmixing) -> None:
    """After a jump in the input, what comes next is judged afresh."""
    upmixing.mid_power = upmixing.side_power = 0
    upmixing.heard = upmixing.hold = 0


@inner
def _listen(upmixing: Upmixing, mid: Float32, side: Float32) -> None:
    rate = upmixing.sample_rate
    upmixing.mid_power += (mid * mid + 1e-30 - upmixing.mid_power) / (_SMOOTHING_SECONDS * rate)
    upmixing.side_power += (side * side + 1e-30 - upmixing.side_power) / (_SMOOTHING_SECONDS * rate)
    power = max(mid * mid, side * side)
    if power < _DITHER:
        upmixing.silent += 1
        if upmixing.silent == int(_PAUSE_SECONDS * rate):
            restart(upmixing)
        return
    upmixing.silent = 0
    upmixing.heard += bool(power > _AUDIBLE)
    if upmixing.side_power > _STEREO_ABOVE * upmixing.mid_power and side * side > _DITHER:
        hold = max(upmixing.hold + _HOLD_RATIO, int(_SHORTEST_HOLD_SECONDS * rate))
        upmixing.hold = min(hold, int(_LONGEST_HOLD_SECONDS * rate))
    else:
        upmixing.hold = max(upmixing.hold - 1, 0)


@inner
def _finite(sample: np.float32) -> np.float32:
    return sample if abs(sample) < _LOUDEST else np.float32(0)
