"""How loud a note is in its stem: by itself, and against the mixture."""

import numpy as np

from rtsep.engine.jit.compiler import inner
from rtsep.engine.transcription.evidence import FUNDAMENTAL, HIGH, LOW, LOWS, OVERALL, Evidence
from rtsep.engine.transcription.network import DRUM_KEYS
from rtsep.engine.transcription.questions import AGE_SECONDS, pitch_of

_FULL_POWER = 0.02  # of a note of velocity 127: about -12 dB of full scale
_DRUM_GAINS = (1.0, 2.0, 30.0)  # of those powers, since a cymbal is loud with little


@inner
def peak_power(evidence: Evidence, strip: int, is_drum: bool, key: int, age: float) -> float:
    """Since this age, in the key's partials or the drum's register. The strip after the last is the mixture."""
    peak, pitch, drum = 0.0, pitch_of(evidence, key), (key > DRUM_KEYS[0]) + (key > DRUM_KEYS[1])
    for lag in range(int(age * AGE_SECONDS / evidence.step_seconds) + 1):
        planes = evidence.history[evidence.newest[0] - lag, strip]
        if is_drum:
            peak = max(peak, planes[OVERALL, LOWS + drum] * _DRUM_GAINS[drum])
        else:
            peak = max(peak, planes[FUNDAMENTAL, pitch] + planes[LOW, pitch] + planes[HIGH, pitch])
    return peak


@inner
def velocity_of(power: float) -> int:
    """By General MIDI's curve, 40 log10(velocity / 127) dB. A power under about -90 dB of full scale has none."""
    return int(min(127 * np.sqrt(np.sqrt(power / _FULL_POWER)), 127.0))
