import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.record import Float32, Record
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


class Tally(Record):
    is_odd: bool
    calls: int
    level: Float32


@dataclass(frozen=True)
class Tallies(State):
    total: Tally
    each: tuple


@kernel
def count_call(tallies, row):
    for tally in (tallies.total, tallies.each[row]):
        tally.calls += 1
        tally.is_odd, tally.level = tally.calls % 2 == 1, tally.level / 2


def test_a_kernel_writes_records_by_name_and_a_copy_has_its_own():
    tallies = Tallies(Tally.one(calls=1, level=3), Tally.rows(2, level=[1, 5]))
    before = copy.deepcopy(tallies)
    count_call(tallies, 1)
    assert (tallies.total.calls, tallies.total.is_odd, tallies.total.level) == (2, False, 1.5)
    assert [(each.calls, each.is_odd, each.level) for each in tallies.each] == [(0, False, 1), (1, True, 2.5)]
    count_call(before, 0)
    assert (before.total.calls, before.each[0].calls, before.each[1].calls, tallies.total.calls) == (2, 1, 0, 2)
