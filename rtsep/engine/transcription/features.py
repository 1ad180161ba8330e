"""What a network is shown of the feature history, when it is asked about one key of one strip."""

from collections.abc import Iterable

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import LOWEST_NOTE, PER_SEMITONE, PITCHES
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.vector_math import log
from rtsep.engine.transcription import feature_history as cues
from rtsep.engine.transcription.feature_history import ACTIVE, FLUX, IN_SHORT, OVERALL, TRACKED, FeatureHistory
from rtsep.engine.transcription.view import DRUMS

f32 = np.float32

FIRST_KEY, END_KEY = LOWEST_NOTE + 1, LOWEST_NOTE + PITCHES // PER_SEMITONE
AGE_SECONDS = 0.0112  # the unit of the past, whatever the stream's own step

_LAG, _OF_MIXTURE, _PLANE, _OFFSET, _IS_POWER = range(5)  # a tap's columns
_QUIETEST = f32(1e-6)  # of the level
_FAINTEST = 0.09  # of TRACKED or ACTIVE, for a key to be asked about

# Lags, in ages.
_FINE = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 25, 29, 34, 41)
_COARSE, _ROUGH = (0, 2, 4, 7, 11, 15, 20, 26, 36), (0, 6, 15, 30)
_STROKE = (0, 1, 2, 3, 4, 6, 8, 10, 13)


def _taps(planes: Iterable[int], offsets: Iterable[int], lags: Iterable[int], *, mixture: bool = False) -> list[tuple]:
    def is_power(plane: int, at: int) -> bool:
        return (
            at not in (FLUX, IN_SHORT + FLUX, cues.ALL_TRACKED, cues.ALL_ACTIVE) if plane == OVERALL else plane > ACTIVE
        )

    return [(lag, mixture, plane, at, is_power(plane, at)) for plane in planes for at in offsets for lag in lags]


# The notes that a pitch could be an overtone of, its fifths, and its own first overtones.
_RELATIVES = (-108, -101, -93, -84, -72, -57, -36, -21, 21, 36, 57)
_PITCHED = [
    *_taps(range(OVERALL), [0], _FINE),
    *_taps((ACTIVE, cues.FUNDAMENTAL, cues.LOW, cues.HIGH), [0], _FINE, mixture=True),
    *_taps((TRACKED, cues.SHORT_LOW, cues.SHORT_HIGH), [0], _COARSE, mixture=True),
    *_taps([ACTIVE], (-3, -2, -1, 1, 2, 3), _COARSE, mixture=True),
    *_taps([ACTIVE], (-3, 3), _FINE),  # which tell a wide vibrato from a trill
    *_taps([ACTIVE], (-6, 6, *_RELATIVES), _ROUGH),
    *_taps([ACTIVE], (-36, 36), _ROUGH, mixture=True),
    *_taps([OVERALL], [FLUX, IN_SHORT + FLUX], _FINE),
    *_taps([OVERALL], [FLUX], _FINE, mixture=True),
    *_taps([OVERALL], (cues.POWER, cues.ALL_TRACKED, cues.ALL_ACTIVE), _COARSE),
]
_UNPITCHED = [
    *_taps([OVERALL], range(IN_SHORT, 2 * IN_SHORT), _STROKE),
    *_taps([OVERALL], range(IN_SHORT, 2 * IN_SHORT), (0, 2, 5, 9), mixture=True),
    *_taps([OVERALL], range(cues.PEAKS, cues.PEAKS + FLUX), (0, 14)),
    *_taps([OVERALL], range(8), _STROKE),  # the short window blurs a kick
    *_taps([OVERALL], (cues.LOWS, cues.MIDS, cues.HIGHS, FLUX), _COARSE),
]


def make_taps(kind: int, step_seconds: float) -> Ints:
    """A row for each input but the last, which is the pitch. Its lag is in steps."""
    taps = np.array(_UNPITCHED if kind == DRUMS else _PITCHED, np.int64)
    taps[:, _LAG] = np.rint(taps[:, _LAG] * AGE_SECONDS / step_seconds)
    return taps


@kernel
def pitch_of(features: FeatureHistory, key: int) -> int:
    """Where a MIDI note lies on the pitch axis, as the music is tuned."""
    note = key + features.tuning.semitones[0] + features.tuning.transposition[0]
    return min(max(round((note - LOWEST_NOTE) * PER_SEMITONE), 0), PITCHES - 1)


@kernel
def is_stirring(features: FeatureHistory, strip: int, pitch: int) -> bool:
    history, now = features.history, features.newest[0]
    return max(history[now, strip, TRACKED, pitch], history[now, strip, ACTIVE, pitch]) > _FAINTEST


@kernel
def gather(taps: Ints, features: FeatureHistory, strip: int, pitch: int, inputs: Floats) -> None:
    """Powers become logarithms against the mixture's level, so that the level does not matter."""
    history, scale = features.history, f32(1) / features.level[0]
    for tap in range(len(taps)):
        plane, at = taps[tap, _PLANE], taps[tap, _OFFSET]
        at = at if plane == OVERALL else min(max(pitch + at, 0), PITCHES - 1)
        row = history.shape[1] - 1 if taps[tap, _OF_MIXTURE] else strip
        value = history[features.newest[0] - taps[tap, _LAG], row, plane, at]
        inputs[tap] = f32(1) + log(value * scale + _QUIETEST) / f32(8) if taps[tap, _IS_POWER] else value
    inputs[len(taps)] = pitch / PITCHES
