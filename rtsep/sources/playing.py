"""Telling the playing in a soundcheck from the noise of the room between the notes."""

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats
from rtsep.notes.detector import ANY
from rtsep.notes.summary import detected

_FLOOR_PERCENT, _OVER_FLOOR = 10, 5.0  # steady noise seldom rises so many times above its quietest tenth
_NEW_SHARE = 0.1  # of a column's power, over that floor, for something to have happened
_CLEAR_LOGIT = 2.0  # of a note
_FAINT = 0.2  # of the loudest playing's magnitude: a steady note under this is a hum


def is_playing(columns: Floats) -> NDArray[np.bool_]:
    """For each of (steps, τ, bands): whether it rises out of the steady noise, or is a loud held note."""
    V = columns[:, 0]
    power = np.square(V).sum(axis=1) + 1e-30
    risen = np.square(np.maximum(V - _OVER_FLOOR * np.percentile(V, _FLOOR_PERCENT, axis=0), 0)).sum(axis=1)
    playing = risen > _NEW_SHARE * power
    steady = ~playing & (power > _FAINT**2 * np.percentile(power, 99))
    playing[steady] = detected(columns[steady])[:, ANY].max(axis=1, initial=-np.inf) > _CLEAR_LOGIT
    return playing
