from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.state_table import State


class Part(NamedTuple):
    gain: float
    values: np.ndarray


@dataclass(frozen=True)
class Whole(State):
    chosen: int
    negated: bool
    parts: tuple
    out: np.ndarray


@kernel
def scale_last_row(whole):
    part = whole.parts[whole.chosen]
    for k in range(len(whole.out)):
        whole.out[k] = part.values[-1, k] * (-part.gain if whole.negated else part.gain)


@pytest.mark.parametrize(("chosen", "negated", "expected"), [(0, False, [1.5, 2, 2.5]), (1, True, [-12, -14, -16])])
def test_a_kernel_reads_numbers_and_arrays_and_writes_the_arrays(chosen, negated, expected):
    parts = tuple(
        Part(gain, np.arange(rows * 3, dtype=np.float32).reshape(-1, 3)) for gain, rows in ((0.5, 2), (2.0, 3))
    )
    whole = Whole(chosen, negated, parts, np.zeros(3))
    scale_last_row(whole)
    assert whole.out.tolist() == expected


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        scale_last_row(Whole(0, False, (Part(1.0, np.ones((2, 3), np.float32)),), np.zeros(6)[::2]))
