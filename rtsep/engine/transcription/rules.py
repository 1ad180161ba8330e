"""How sure the segmenter must be, and how long it may wait. Chosen on the validation pieces and the benchmark."""

from collections.abc import Sequence

import numpy as np

from rtsep.engine.jit.record import Record


class Rule(Record):
    struck: float  # the chance that a note began which starts one
    restruck: float  # the same, where the key has just sounded
    sure: float  # the mean chance of sounding which starts a note without an attack; 1 is never
    watched: int  # the ages that this mean is taken over
    patience: int  # the age at which a note is decided on
    apart: float  # the least seconds between two strokes of one key
    memory: float  # the share that the posteriors keep from one step to the next
    own: float  # the least share of the power in a note's partials that its strip must have


STREAM_RULES = [
    (0.75, 0.75, 0.8, 6, 5, 0.1, 0.5, 0.06),  # a line
    (0.7, 0.85, 0.95, 20, 5, 0.1, 0.5, 0.15),  # chords
    (0.6, 0.7, 1, 3, 2, 0.07, 0.3, 0.01),  # drums
]
FILE_RULES = [
    (0.25, 0.35, 0.75, 18, 17, 0.1, 0.8, 0.02),
    (0.45, 0.6, 0.9, 20, 16, 0.1, 0.8, 0.15),
    (0.45, 0.6, 1, 3, 10, 0.07, 0.5, 0.01),
]


def set_rules(rules: Sequence[Rule], table: Sequence[tuple[float, ...]]) -> None:
    np.asarray(rules)[:] = table
