"""What the refiner is told about each source."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.networks.refiner.axes import REFINED_PITCHES
from rtsep.engine.pitch.detector import FAMILIES

KIND_FLAGS = ("percussive", "melodic", "lead", "chordal")
# Seconds from the middle of the audio that a mask serves to the end of the frame it was made from, as trained.
AGES = {"lowest": -0.0025, "low": 0.0055, "normal": 0.0225, "high": 0.045}

PERCUSSIVE, FIRST_FAMILY, LEARNED = 0, len(KIND_FLAGS), len(KIND_FLAGS) + len(FAMILIES)  # places among the flags
# Whether some of its templates have no pitch; whether all the sources are guesses; 2 / how many there are.
PARTLY_UNPITCHED, BLIND, FEWNESS, FIRST_AGE = range(LEARNED + 1, LEARNED + 5)
FLAGS = FIRST_AGE + len(AGES)


class Traits(NamedTuple):
    flags: Floats  # (sources, FLAGS)
    range: Floats  # (sources, pitches): 1 where it usually plays
    coverage: Floats  # 1 where its soundcheck had the note


def make_traits(sources: int, age: float) -> Traits:
    traits = Traits(aligned_zeros(sources, FLAGS), *aligned_zeros(2, sources, REFINED_PITCHES))
    set_age(traits, age)
    return traits


def set_age(traits: Traits, age: float) -> None:
    traits.flags[:, FIRST_AGE:] = [np.interp(age, list(AGES.values()), one_hot) for one_hot in np.eye(len(AGES))]
