"""Twenty minutes of a rendered band, in a new key and tempo every minute, with a silence and a long rest.

Each minute is scored twice: by the separator that has run all along, and by a new one. What the first has
lost is the harm that time has done.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr
from tools.quality.methods import MODES
from tools.quality.pieces import improvements, learn_quietly, separated
from tools.rendering import PIECES, RATE, compose, progression, render

MINUTES, SILENT_MINUTE = 20, 6
RESTING, RESTING_MINUTES = "saxophone", (12, 13)
BAND = PIECES["band"]


def _music(seconds: int, rng: np.random.Generator) -> dict[str, Doubles]:
    key, tempo = int(rng.integers(12)), int(rng.integers(80, 140))
    chords = progression(seconds, tempo, rng)
    return {name: render(compose(part, key, chords, rng), part, tempo, seconds) for name, part in BAND.items()}


def endurance() -> Iterator[str]:
    """The rows of a Markdown table."""
    rng = np.random.default_rng(5)
    told: dict[str, dict[str, Any]] = {
        "learned": {"model": learn_quietly(_music(15, rng), RATE)},
        "named": {"sources": list(BAND)},
        "count": {"sources": len(BAND)},
    }
    separators = {mode: rtsep.Separator(RATE, **told[mode]) for mode in MODES}
    scores: dict[str, list[Doubles]] = {mode: [] for mode in MODES}
    swaps = dict.fromkeys(MODES, 0)
    for minute in range(MINUTES):
        playing = np.array([name != RESTING or minute not in RESTING_MINUTES for name in BAND])
        stems = np.array(list(_music(60, rng).values())) * playing[:, None] * (minute != SILENT_MINUTE)
        for mode, separator in separators.items():
            estimates = separated(separator, stems.sum(axis=0))
            if minute == SILENT_MINUTE:
                continue
            anew = separated(rtsep.Separator(RATE, **told[mode]), stems.sum(axis=0))
            both = np.full((2, len(BAND)), np.nan)
            both[:, playing] = [
                improvements(stems[playing], each[playing], stems.sum(axis=0)) for each in (estimates, anew)
            ]
            scores[mode].append(both)
            for place in np.flatnonzero(playing):
                swaps[mode] += int(np.argmax([si_sdr(stems[place], estimate) for estimate in estimates]) != place)
    yield "| Mode | Mean | Mean of a new separator | Largest loss, any source in any minute | Lowest score | Swaps |"
    yield "| --- " * 6 + "|"
    for mode in MODES:
        carried, new = np.array(scores[mode]).transpose(1, 0, 2)
        figures = (np.nanmean(carried), np.nanmean(new), np.nanmax(new - carried), np.nanmin(carried))
        yield f"| {mode} | {' | '.join(f'{figure:.1f}' for figure in figures)} | {swaps[mode]} |"
