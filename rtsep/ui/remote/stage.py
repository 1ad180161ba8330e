"""Where each source sits between left and right, for the page to draw."""

from typing import TYPE_CHECKING

import numpy as np

from rtsep.engine.mixer.controls import Control

if TYPE_CHECKING:
    from rtsep.hosts.live.session import Session

_MEMORY = 0.97  # from one frame to the next: about a second
_SAMPLES = 32  # of the DSP thread's last chunk, which is seldom shorter
_TINY = 1e-12


class Stage:
    """A mono input's sources are where the mixer puts them. A stereo input's have places of their own."""

    def __init__(self, session: "Session") -> None:
        self._session, self._controls = session, session.controls
        self._powers = np.zeros((len(session.controls.sources), 2))

    def places(self) -> list[tuple[float, float]] | None:
        """Each source's position from -1 to 1, and its spread to each side. None if the output has no sides."""
        controls = self._controls
        if not controls.stereo and controls.source_width == 1:
            return None
        own = self._own_positions()
        if not controls.stereo:
            return [(round(position, 2), 0.0) for position in own]
        width, places = controls[Control("width")], []
        for source, position in enumerate(own):
            pan, spread = (width * controls[Control(name, source)] for name in ("pan", "spread"))
            place = min(max(pan + spread * position, -1.0), 1.0)
            places.append((round(place, 2), round(min(spread, 1.0), 2) if controls.inputs == 1 else 0.0))
        return places

    def _own_positions(self) -> list[float]:
        """By the mixer's pan law, (R - L) / (R + L). The DSP thread may be writing the chunk, which a mean forgives."""
        if self._controls.inputs == 2:
            stems = self._session.dsp.work.signals[:_SAMPLES, : len(self._powers), :2]
            self._powers = _MEMORY * self._powers + np.square(stems, dtype=np.float64).sum(axis=0)
        left, right = np.sqrt(self._powers.T)
        return np.nan_to_num((right - left) / (right + left + _TINY)).tolist()
