"""What the refiner is told about each source, once for the whole stream."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.jit.simd import aligned
from rtsep.notes.detector import FAMILIES
from rtsep.refiner.axes import FIRST_PITCH, REFINED_PITCHES

_KINDS = ("percussive", "melodic", "lead", "chordal")
# Seconds from the middle of the audio that a mask serves to the end of the frame it was made from, as trained.
AGES = {"lowest": -0.0025, "low": 0.0055, "normal": 0.0225, "high": 0.045}

PERCUSSIVE, FIRST_FAMILY, LEARNED = 0, len(_KINDS), len(_KINDS) + len(FAMILIES)  # places among the flags
FLAGS = LEARNED + 4 + len(AGES)


class Description(NamedTuple):
    kind: str
    families: tuple[str, ...]
    learned: bool
    partly_unpitched: bool
    range: Doubles  # at each of the note detector's pitches: 1 where it usually plays
    coverage: Doubles  # 1 where its soundcheck had the note


class Traits(NamedTuple):
    flags: Floats  # (sources, FLAGS)
    range: Floats  # (sources, pitches)
    coverage: Floats


def make_traits(sources: Sequence[Description], *, blind: bool, age: float) -> Traits:
    ages = [np.interp(age, list(AGES.values()), one_hot) for one_hot in np.eye(len(AGES))]
    stream = [blind, 2 / len(sources), *ages]
    flags = [
        [*np.isin(_KINDS, each.kind), *np.isin(FAMILIES, each.families), each.learned, each.partly_unpitched, *stream]
        for each in sources
    ]
    pitches = slice(FIRST_PITCH, FIRST_PITCH + REFINED_PITCHES)
    return Traits(
        flags=aligned(flags),
        range=aligned([each.range[pitches] for each in sources]),
        coverage=aligned([each.coverage[pitches] for each in sources]),
    )
