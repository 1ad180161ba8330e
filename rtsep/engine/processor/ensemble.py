"""`--best`: the mean of several engines, each of which errs in its own way.

An engine that is told a slightly wrong sample rate hears the music transposed, with no resampling. Its templates, its
frames and the networks' grids then all fall differently on the same notes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings
from rtsep.engine.mixer.mixer import Output
from rtsep.engine.processor.chain import Chain
from rtsep.engine.samples import HIGHEST_RATE, LOWEST_RATE
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.engine import Engine

# Semitones, chosen on the validation pieces and the benchmark. A soundcheck's templates fit only near their own pitch.
_SHIFTS, _LEARNED_SHIFTS = (-0.85, 0.85, -2.1, 2.1), (-0.17, 0.17, -0.45, 0.45)


def best_engines(
    sample_rate: int, settings: Settings, model: Iterable[Source] | None, channels: int, *, sides: int
) -> list[Engine]:
    shifts = _LEARNED_SHIFTS if model and any(source.learned for source in model) else _SHIFTS
    rates = (min(max(round(sample_rate * 2 ** (shift / 12)), LOWEST_RATE), HIGHEST_RATE) for shift in shifts)
    settings = replace(settings, latency="high")
    return [Engine(rate, settings, model, channels, sides=sides) for rate in (sample_rate, *rates)]


class Ensemble:
    """Chains with one set of controls, whose signals are lined up and averaged before they are mixed."""

    def __init__(self, chains: Sequence[Chain]) -> None:
        """They have heard their first pass, and the first one's seats are used."""
        self._chains, latency = chains, max(chain.engine.latency for chain in chains)
        self._waiting = [chain.make_signals(latency - chain.engine.latency) for chain in chains]
        self.mixer = chains[0].mixer
        chains[0].reset_mixer()

    def process(self, block: Floats, *, stems: bool = False) -> Output:
        joined = []
        for late, chain in zip(self._waiting, self._chains, strict=True):
            joined.append(np.concatenate([late, chain.make_signals(len(block))]))
            chain.process(block, signals=joined[-1][len(late) :])
        self._waiting = [signals[len(block) :] for signals in joined]
        mean = np.mean([signals[: len(block)] for signals in joined], axis=0)
        mean[:, -1] = joined[0][: len(block), -1]  # the input, which a mean would round
        return self.mixer.process(mean, stems=stems)
