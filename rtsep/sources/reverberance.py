"""How reverberant a soundcheck is, from how quickly its notes can die away."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.bands import STEP_SECONDS

_LAG = round(0.16 / STEP_SECONDS)
_FASTEST_PERCENT = 3  # of the steps: about those at which a note ends
_HALL_DB, _DRY_DB = 8, 12  # lost over the lag at those steps; a hall of 1.8 s gives 5 to 9, and a studio 11 to 20


def reverberance(columns: Floats) -> float:
    """From 0 for a dry clip to 1 for one in a hall. `columns` is (steps, τ, bands), with the rests left in."""
    power = columns[:, 0].astype(float) ** 2
    before, after = power[:-_LAG], power[_LAG:]
    after = np.maximum(after, np.maximum(np.roll(after, 1, axis=1), np.roll(after, -1, axis=1)))  # allows for vibrato
    playing = before.sum(axis=1) > 0.1 * before.sum() / max(len(before), 1)
    if not playing.any():
        return 0.0
    left = np.minimum(before, after)[playing].sum(axis=1) / before[playing].sum(axis=1)
    lost_db = -10 * np.log10(np.percentile(left, _FASTEST_PERCENT) + 1e-9)
    return float(np.interp(lost_db, (_HALL_DB, _DRY_DB), (1, 0)))
