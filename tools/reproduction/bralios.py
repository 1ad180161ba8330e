"""Bralios, experiment 4: four notes that partly overlap, with and without Virtanen's costs."""

import numpy as np

from rtsep.arrays import Doubles
from rtsep.evaluation.spectral import distances
from tools.rendering import DRUMS, RATE, Part
from tools.reproduction.trials import Table, pairing, play, separate

SECONDS, NOTE_SECONDS, STEP_SECONDS = 5, 1.5, 0.9
TRIALS = 20
# The part, its note, and the published D2 without and with the costs.
PLAYERS = {
    "flute": (Part(73, "melody"), 72, "11.6 → 22.9"),
    "drum": (DRUMS, 38, "2.2 → 4.1"),
    "piano": (Part(0, "melody"), 55, "11.1 → 11.1"),
    "violin": (Part(40, "melody"), 72, "3.7 → 6.0"),
}


def constraints() -> Table:
    """Medians over trials, each with the notes in another order and its own random start."""
    yield ["Source", "D1, lower is better", "D2, higher is better", "Published D2", "D3, lower is better", "Improved"]
    notes = [play([(0, NOTE_SECONDS, note, 100)], part, SECONDS) for part, note, _ in PLAYERS.values()]
    plain, held = [], []
    for seed in range(TRIALS):
        starts = np.random.default_rng(seed).permutation(len(notes)) * round(STEP_SECONDS * RATE)
        sources = np.array([np.pad(note, (start, 0))[: len(note)] for note, start in zip(notes, starts, strict=True)])
        plain.append(_measures(sources, separate(sources, RATE, "bralios", seed=seed, continuity=0, sparsity=0)))
        held.append(_measures(sources, separate(sources, RATE, "bralios", seed=seed)))
    improved = (np.subtract(held, plain) * [-1, 1, -1] > 0).sum(axis=0)
    before, after = np.median([plain, held], axis=1)
    for source, (name, (_, _, published)) in enumerate(PLAYERS.items()):
        d1, d2, d3 = (f"{old:.3g} → {new:.3g}" for old, new in zip(before[source], after[source], strict=True))
        yield [name, d1, d2, published, d3, f"{', '.join(map(str, improved[source]))} of {TRIALS}"]


def _measures(sources: Doubles, stems: Doubles) -> Doubles:
    pairs = zip(sources, stems[pairing(sources, stems)], strict=True)
    return np.array([distances(source[:, None], stem[:, None], RATE)[1:] for source, stem in pairs])
