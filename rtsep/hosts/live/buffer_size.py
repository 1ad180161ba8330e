"""How long the engine is given for each period."""

import math
from dataclasses import dataclass

from rtsep.io.devices.devices import JACK
from rtsep.io.devices.link import MAX_BUFFER

_SHORT_MS, _RELAXED_MS = 5.0, 15.0
_RELAXED_PERIODS = 2


@dataclass(frozen=True)
class BufferSize:
    sample_rate: int
    milliseconds: float
    fewest_periods: int = 0

    def frames(self, period: int) -> int:
        """In whole periods, since the engine gains nothing from part of one. With none, the callback waits for it."""
        periods = max(math.ceil(self.milliseconds * self.sample_rate / 1000 / period), self.fewest_periods)
        return period * min(periods, max(MAX_BUFFER // period, 1))


def usual_buffer(sample_rate: int, latency: str, engine_delay: int, api: str) -> BufferSize:
    """JACK's periods come like clockwork. Other drivers' need more room, unless the user has asked for haste."""
    if latency == "high" or (latency == "normal" and api != JACK):
        return BufferSize(sample_rate, _RELAXED_MS, _RELAXED_PERIODS)
    return BufferSize(sample_rate, min(_SHORT_MS, 1000 * engine_delay / sample_rate / 2))
