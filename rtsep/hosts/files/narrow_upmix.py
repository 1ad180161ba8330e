"""Telling the user that an upmix came out nearly mono, and why."""

import math
import warnings

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.mixer.controls import BYPASS, PAN, WIDTH, Controls
from rtsep.engine.mixer.staging import Staging
from rtsep.engine.pitch import texture
from rtsep.errors import RtsepWarning

_NARROW_DB = 20  # of the side under the mid
_MONO_DB = 80


class SideMeter:
    """The energies of an upmix's mid and side."""

    def __init__(self) -> None:
        self._mid = self._side = 0.0

    def add(self, stereo: Floats) -> None:
        left, right = stereo.T.astype(np.float64)
        self._mid += np.square(right + left).sum()
        self._side += np.square(right - left).sum()

    def warn_if_narrow(self, name: str, controls: Controls, staging: Staging, scene: int) -> None:
        """`controls` and `scene` are as the upmix ended. Silence has no image to speak of."""
        if not self._mid:
            return
        under = 10 * math.log10(self._mid / self._side) if self._side else math.inf
        if under > _NARROW_DB:
            result = "mono" if under > _MONO_DB else f"nearly mono, with its side {under:.0f} dB under the mid"
            advice = f"The upmix of {name} is {result}: {_reason(under, controls, staging, scene)}"
            warnings.warn(advice, RtsepWarning, stacklevel=2)


def _reason(under: float, controls: Controls, staging: Staging, scene: int) -> str:
    width = controls.main[WIDTH]
    if controls.main[BYPASS]:
        return "bypass is on. Turn it off."
    if width == 0 or under + 20 * math.log10(width) <= _NARROW_DB:
        return f"the width is {width:g}. Raise --width."
    movable = np.flatnonzero(abs(staging.seats[scene]) + staging.spreads[scene]).tolist()
    if not len(movable):
        if "rest" in controls.sources:
            return "`rest` may hold a singer, and so stays in the centre. Name its players in --sources."
        if scene == texture.SOLO and (staging.seats.any() or staging.spreads.any()):
            return "only one voice or player was heard, who stays in the centre. If there are more, give --sources."
        return f"every source ({', '.join(controls.sources)}) belongs in the centre. Place one with --pan."
    names = ", ".join(controls.sources[source] for source in movable)
    if not any(controls.is_heard(source) and math.isnan(controls.strips[source, PAN]) for source in movable):
        return f"what would go to the sides ({names}) is muted, or held by its pan. Change --mute, --pan or --spread."
    return f"what may go to the sides ({names}) is faint, or too like what stays in the centre. Try --width or --pan."
