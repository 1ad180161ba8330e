"""What the experiments share: playing notes, running a preset, and scoring its stems."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import soxr

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr
from rtsep.evaluation.bss import bss_eval
from rtsep.evaluation.scoring import best_assignment
from tools.quality.pieces import Piece
from tools.rendering import RATE, Note, Part, render

Table = Iterator[list[str]]  # the heading, then the rows


def play(notes: Iterable[Note], part: Part, seconds: float, rate: int = RATE, tempo: int = 60) -> Doubles:
    """FluidSynth aliases at low rates, so it always plays at RATE."""
    return soxr.resample(render(notes, part, tempo, seconds), RATE, rate)


def separate(sources: Doubles, rate: int, preset: str, **settings: Any) -> Doubles:
    """Mix (sources, samples), and separate them blindly."""
    result = rtsep.separate_offline(sources.sum(axis=0), rate, sources=len(sources), preset=preset, settings=settings)
    return result.stems.T.astype(float)


def pairing(sources: Doubles, stems: Doubles) -> list[int]:
    """The stem that stands for each source."""
    scores = np.array([[si_sdr(source, stem) for stem in stems] for source in sources])
    return [stem for _, stem in sorted(best_assignment(scores))]


def sdr(sources: Doubles, stems: Doubles) -> Doubles:
    """BSS Eval's SDR of each source, in the best pairing."""
    estimates = dict(enumerate(stems[pairing(sources, stems), :, None]))
    return np.array([ratios.sdr for ratios in bss_eval(list(sources[:, :, None]), estimates).values()])


def improvement(sources: Doubles, stems: Doubles) -> float:
    """The mean gain in SI-SDR over the mixture, in the best pairing."""
    piece = Piece(name="", names=[], stems=sources, solos={}, rate=0)
    return float(piece.scores_of(stems, "count").improvements.mean())


def figures(values: Iterable[Any]) -> list[str]:
    return [f"{value:.1f}" for value in values]
