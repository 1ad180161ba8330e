"""Relative encoders: their three codings, and telling those from each other and from a fader.

Some send a resting value, 0 or 64, before or after each click. Neither is a step in any coding.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from rtsep.io.midi.messages import CENTRE, TOP

_FASTEST = 15  # steps in one message, from an encoder that is being learned
_SWEEP = 8  # so many values in a row, each beyond the last, are a fader's


def steps_of(coding: str, value: int) -> int:
    if _is_rest(value):
        return 0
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
    clicks = [value for value in values if not _is_rest(value)]
    if len(set(values) - set(clicks)) > 1:  # an encoder has one resting value at most
        return Guess("none", True)
    repeats = any(before == after and not _is_rest(after) for before, after in itertools.pairwise(values))
    if not (repeats or _rests_between_clicks(values[-_SWEEP:]) or set(clicks) in ({1, TOP}, {1, CENTRE + 1})):
        return Guess(None, False) if all(map(_is_small_step, clicks)) else Guess("none", True)
    if not _is_small_step(clicks[0]):
        return Guess("none", True)
    # Each coding keeps to two quarters of the range.
    quarters = {value // (CENTRE // 2) for value in clicks}
    for coding, its_quarters in (("twos-complement", {0, 3}), ("offset", {1, 2}), ("sign-bit", {0, 2})):
        if quarters <= its_quarters:
            return Guess(coding, quarters == its_quarters)
    return Guess("none", True)


def _is_rest(value: int) -> bool:
    return value in (0, CENTRE)


def _is_small_step(value: int) -> bool:
    return min(value % CENTRE, -value % CENTRE) <= _FASTEST


def _rests_between_clicks(values: Sequence[int]) -> bool:
    """For two clicks at least: a fader that turns round at its end or its centre gives one."""
    rests = [_is_rest(value) for value in values]
    return len(rests) >= 4 and all(before != after for before, after in itertools.pairwise(rests))


def _is_sweep(values: Sequence[int]) -> bool:
    return len(values) == _SWEEP and list(values) in (sorted(set(values)), sorted(set(values), reverse=True))
