"""`--best`: the mean of several engines, each of which errs in its own way.

An engine that is told a slightly wrong sample rate hears the music transposed, with no resampling. Its templates, its
frames and the networks' grids then all fall differently on the same notes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.config.settings import Settings
from rtsep.samples import HIGHEST_RATE, LOWEST_RATE
from rtsep.sources.model import Model, sources_of
from rtsep.stream.engine import Engine

# Semitones, chosen on the validation pieces and the benchmark. A soundcheck's templates fit only near their own pitch.
_SHIFTS, _LEARNED_SHIFTS = (-0.85, 0.85, -2.1, 2.1), (-0.17, 0.17, -0.45, 0.45)


def best_engines(
    sample_rate: int, settings: Settings, model: Model | None, channels: int, *, sides: bool
) -> list[Engine]:
    shifts = _LEARNED_SHIFTS if model and any(source.learned for source in sources_of(model)) else _SHIFTS
    rates = (min(max(round(sample_rate * 2 ** (shift / 12)), LOWEST_RATE), HIGHEST_RATE) for shift in shifts)
    settings = replace(settings, latency="high")
    return [Engine(rate, settings, model, channels, sides=sides) for rate in (sample_rate, *rates)]


class Ensemble:
    """Engines whose outputs are lined up and averaged. One alone gives its own samples."""

    def __init__(self, engines: Sequence[Engine]) -> None:
        self.engines, self.latency = engines, max(engine.latency for engine in engines)
        self._waiting = [
            np.zeros((self.latency - engine.latency, len(engine.names), engine.signals), np.float32)
            for engine in engines
        ]

    def follow(self, main_controls: Doubles) -> None:
        for engine in self.engines:
            engine.follow(main_controls)

    def separate(self, block: Floats) -> Floats:
        if len(self.engines) == 1:
            return self.engines[0].separate(block)
        joined = [
            np.concatenate([late, each.separate(block)]) for late, each in zip(self._waiting, self.engines, strict=True)
        ]
        self._waiting = [signals[len(block) :] for signals in joined]
        return np.mean([signals[: len(block)] for signals in joined], axis=0)
