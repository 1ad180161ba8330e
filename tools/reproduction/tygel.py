"""Tygel 2009, tables 7.1, 8.3 and 8.6: short 8 kHz pieces in which each player keeps to five semitones."""

import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

import rtsep
from rtsep.arrays import Doubles
from tools.rendering import DRUMS, Note, Part
from tools.reproduction.trials import Table, figures, pairing, play, sdr, separate

RATE, SECONDS, REPEATS = 8000, 4, 80
SEEDS, LONG_SEEDS = range(10), range(5)
PARTS = {
    "drum": DRUMS,
    "flute": Part(73, "melody", 79, 83),
    "organ": Part(16, "melody", 55, 59),
    "piano": Part(0, "melody", 53, 57),
    "trumpet": Part(56, "melody", 67, 71),
}
# Table 8.2's φ and τ, and table 8.3's SDR for LNMF2D, with adaptation, NMF2D, and with adaptation.
SIGNALS: dict[int, tuple[int, int, dict[str, tuple[float, ...]]]] = {
    1: (10, 1, {"drum": (7.54, 7.54, 7.07, 7.34), "flute": (24.59, 24.38, 24.08, 24.42),
                "organ": (12.44, 12.37, 11.77, 11.85)}),
    2: (10, 3, {"flute": (17.55, 17.59, 17.56, 17.57), "drum": (8.55, 8.75, 8.30, 8.55)}),
    3: (10, 2, {"trumpet": (12.97, 13.06, 12.47, 12.47), "piano": (11.61, 11.69, 11.16, 11.16)}),
    4: (10, 3, {"piano": (5.73, 6.24, 4.23, 4.84), "trumpet": (12.35, 12.48, 11.77, 12.18)}),
    5: (16, 3, {"piano": (13.83, 14.32, 12.15, 12.25), "flute": (22.29, 22.81, 20.45, 20.95)}),
}  # fmt: skip
MASKS = {
    "wiener": (11.59, 12.94),
    "binary": (10.53, 11.89),
    "cross": (10.41, 11.85),
    "none": (7.30, 10.15),
    "spectral": (5.71, 6.34),
}


def masks() -> Table:
    yield ["Mask", "Trumpet", "Piano", "Published"]
    sources = _signal(3)
    for mask, published in MASKS.items():
        runs = [_offline(sources, factorization="lnmf2d", mask=mask, seed=seed) for seed in SEEDS]
        yield [mask, *figures(np.mean(runs, axis=0)), ", ".join(figures(published))]


def models() -> Table:
    """The best run of each model, as published; then the mean and the failures, which were left out there."""
    yield ["Signal", "L", "L + A", "N", "N + A", "Published", "Mean L, N", "Failed L, N"]
    for number, (shifts, frames, published) in SIGNALS.items():
        sources, bests, means, failures = _signal(number), [], [], []
        for model in ("lnmf2d", "nmf2d"):
            settings = {"factorization": model, "shifts": shifts, "template_frames": frames}
            runs = np.array([_offline(sources, **settings, seed=seed) for seed in SEEDS])
            best = int(runs.mean(axis=1).argmax())
            bests += [runs[best], _offline(sources, **settings, seed=SEEDS[best], spectral_adaptation=True)]
            means.append(runs.mean(axis=0))
            failures.append(str((runs.min(axis=1) <= 0).sum()))
        for source, (name, theirs) in enumerate(published.items()):
            ours, mean = figures(best[source] for best in bests), figures(mean[source] for mean in means)
            failed = "" if source else ", ".join(failures)
            yield [f"{number}, {name}", *ours, ", ".join(figures(theirs)), ", ".join(mean), failed]


def blocks() -> Table:
    yield ["Run", "Trumpet", "Piano", "Published", "Memory", "Published", "Without the stems", "Out of order"]
    sources = np.tile(_signal(3), REPEATS)
    for run, published, their_memory in (("blocks", "11.1, 9.6", "90 MB"), ("offline", "10.6, 8.9", "450 MB")):
        scores, swaps = [], 0
        for seed in LONG_SEEDS:
            stems = separate(sources, RATE, "tygel", run=run, seed=seed)
            scores.append(sdr(sources, stems))
            order = pairing(sources, stems)
            repeats = zip(np.split(sources, REPEATS, axis=1), np.split(stems, REPEATS, axis=1), strict=True)
            swaps += sum(pairing(*repeat) != order for repeat in repeats)
        spreads = [f"{np.mean(column):.1f} ± {np.std(column):.1f}" for column in np.transpose(scores)]
        peak = _peak_memory(sources.sum(axis=0, dtype=np.float32), run)
        memory = f"{peak / 1e6:.0f} MB", their_memory, f"{(peak - 4 * sources.size) / 1e6:.0f} MB"
        yield [run, *spreads, published, *memory, f"{swaps} of {REPEATS * len(LONG_SEEDS)}"]


def _peak_memory(mixture: np.ndarray, run: str) -> int:
    """Above the input, and with the stems, as in figure 8.12."""
    tracemalloc.start()
    rtsep.separate_offline(mixture, RATE, preset="tygel", settings={"run": run, "iterations": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _offline(sources: Doubles, **settings: Any) -> Doubles:
    return sdr(sources, separate(sources, RATE, "tygel", run="offline", **settings))


def _signal(number: int) -> Doubles:
    rng = np.random.default_rng(number)
    parts = [PARTS[name] for name in SIGNALS[number][2]]
    return np.array([play(_tune(part, rng), part, SECONDS, RATE) for part in parts])


def _tune(part: Part, rng: np.random.Generator) -> Iterator[Note]:
    start = 0.0
    while start < SECONDS - 0.5:
        length = rng.choice((0.25, 0.5, 0.75))
        yield start, 0.8 * length, 38 if part is DRUMS else int(rng.integers(part.low, part.high + 1)), 100
        start += length
