"""Which rows of a state's arrays are in use. Kernels loop over these, so a row that is idle costs nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.arrays import Ints
from rtsep.engine.jit.compiler import inlined

Roster = Ints  # how many there are, and then each of them, rising


def full_roster(rows: int) -> Roster:
    return np.array([rows, *range(rows)], np.int64)


def empty_roster(rows: int) -> Roster:
    return np.zeros(1 + rows, np.int64)


def capacity(roster: Roster) -> int:
    return len(roster) - 1


@intrinsic
def _members(_: Any, roster: Any) -> Any:
    """roster[1 : 1 + roster[0]]. Without Numba's runtime, a plain function may not return a view."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(roster)(context, builder, args[0])
        count = builder.load(view.data, typ=context.get_data_type(roster.dtype))
        view.data, view.nitems = builder.gep(view.data, [count.type(1)]), count
        view.shape = cgutils.pack_array(builder, [count])
        return view._getvalue()

    return roster(roster), generate


members: Callable[[Roster], Ints] = _members


@inlined
def enrol(roster: Roster, row: int, wanted: bool) -> None:
    """Add a row if it is wanted. A roster is rebuilt by setting its count to 0, and then offering each row."""
    if wanted:
        roster[0] += 1
        roster[roster[0]] = row
