"""Márquez Tristán 2018, chapter 4: two instruments on one note, played A, B, A + B."""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from rtsep.arrays import Doubles
from rtsep.io.audio.reading import read_audio, to_mono
from tools.rendering import RATE, Part
from tools.reproduction.trials import Table, figures, improvement, play, sdr, separate

SECONDS, MIDDLE_C = 3, 60
SEEDS = range(5)
# The General MIDI program and the vibrato in Hz of a viola, flute, cello, tenor saxophone and English horn.
PLAYERS = {41: 5.9, 73: 5.0, 42: 6.3, 66: 4.6, 69: 5.4}
VIBRATO_DEPTH = 0.01  # of the frequency, either way: 17 cents
METHODS: dict[str, tuple[dict[str, Any], str]] = {
    "Common Fate Model": ({}, "8.4"),
    "NMF, KL": ({"factorization": "nmf", "mask_exponent": 1}, "3.3"),
    "NMF, Itakura-Saito": ({"factorization": "nmf", "mask_exponent": 1, "beta": 0}, "3.4"),
}


def unison(folder: Path | None = None) -> Table:
    yield ["Method", "SDR", "Published", "SI-SDR gain", "Its range over seeds", "Failed runs"]
    pairs = [_a_b_both(*pair) for pair in itertools.combinations(_recorded(folder) if folder else _rendered(), 2)]
    for name, (settings, published) in METHODS.items():
        sdrs, gains = np.empty((len(SEEDS), len(pairs), 2)), np.empty((len(SEEDS), len(pairs)))
        for seed, pair in np.ndindex(gains.shape):
            stems = separate(pairs[pair], RATE, "common-fate", **settings, seed=seed)
            sdrs[seed, pair], gains[seed, pair] = sdr(pairs[pair], stems), improvement(pairs[pair], stems)
        spread = " to ".join(figures([gains.mean(axis=1).min(), gains.mean(axis=1).max()]))
        failed = f"{(sdrs.min(axis=2) <= 0).sum()} of {gains.size}"
        yield [name, f"{sdrs.mean():.1f}", published, f"{gains.mean():.1f}", spread, failed]


def sweep() -> Table:
    """The mean SDR of one run on each of four pairs."""
    betas, pairs = (0, 0.5, 1, 2), [_a_b_both(*pair) for pair in itertools.pairwise(_rendered())]
    yield ["α", *(f"β = {beta}" for beta in betas)]
    for alpha in (0.5, 1, 1.5, 2):
        runs = (
            [sdr(pair, separate(pair, RATE, "common-fate", magnitude_exponent=alpha, beta=beta)) for pair in pairs]
            for beta in betas
        )
        yield [str(alpha), *figures(map(np.mean, runs))]


def _a_b_both(a: Doubles, b: Doubles) -> Doubles:
    a, b = a[: len(b)], b[: len(a)]
    return np.array([np.r_[a, 0 * a, a], np.r_[0 * b, b, b]])


def _rendered() -> list[Doubles]:
    """The samples have little vibrato of their own, so each is played at a wavering speed."""
    time, fine, notes = np.arange(SECONDS * RATE) / RATE, 8 * RATE, []
    for program, hertz in PLAYERS.items():
        held = play([(0, SECONDS - 0.2, MIDDLE_C, 100)], Part(program, "melody"), SECONDS, fine)
        wavering = time + VIBRATO_DEPTH * np.sin(2 * np.pi * hertz * time) / (2 * np.pi * hertz)
        notes.append(np.interp(wavering * fine, np.arange(len(held)), held))
    return notes


def _recorded(folder: Path) -> list[Doubles]:
    paths = sorted(folder.glob("*.*"))
    if len(paths) < 2:
        sys.exit(f"{folder} needs two or more audio files, each of one instrument holding the same note.")
    return [soxr.resample(to_mono(samples).astype(float), rate, RATE) for samples, rate in map(read_audio, paths)]
