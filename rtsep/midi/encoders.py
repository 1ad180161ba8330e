"""Relative encoders: their three codings, and telling those from each other and from a fader."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from rtsep.midi.messages import CENTRE, TOP

_FASTEST = 15  # steps in one message, from an encoder that is being learned
_SWEEP = 8  # so many values in a row, each beyond the last, are a fader's


def steps_of(coding: str, value: int) -> int:
    if coding == "offset":
        return value - CENTRE
    if value < CENTRE:
        return value
    return CENTRE - value if coding == "sign-bit" else value - (TOP + 1)


class Guess(NamedTuple):
    coding: str | None  # "none" for a fader; None while the values could be anything's
    is_certain: bool


def guess_coding(values: Sequence[int]) -> Guess:
    """From what a controller has sent so far. A fader never repeats itself, and an encoder sends only small steps.

    An encoder that has turned one way fits two codings. It is then taken to have turned up, if either allows that.
    """
    if _is_sweep(values[-_SWEEP:]):
        return Guess("none", True)
    repeats = any(before == after for before, after in itertools.pairwise(values))
    if not (repeats or set(values) in ({1, TOP}, {1, CENTRE + 1})):
        could_be_steps = all(0 < min(value % CENTRE, -value % CENTRE) <= _FASTEST for value in values)
        return Guess(None, False) if could_be_steps else Guess("none", True)
    # Each coding keeps to two quarters of the range.
    quarters = {value // (CENTRE // 2) for value in values if value % CENTRE}
    if not 0 < len(quarters) < 3 or not 0 < min(values[0] % CENTRE, -values[0] % CENTRE) <= _FASTEST:
        return Guess("none", True)
    for coding, its_quarters in (("twos-complement", {0, 3}), ("offset", {1, 2}), ("sign-bit", {0, 2})):
        if quarters <= its_quarters:
            return Guess(coding, quarters == its_quarters)
    return Guess("none", True)


def _is_sweep(values: Sequence[int]) -> bool:
    return len(values) == _SWEEP and list(values) in (sorted(set(values)), sorted(set(values), reverse=True))
