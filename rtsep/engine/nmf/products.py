"""The two matrix products of a multiplicative update, over the listed atoms only. The stream spends its time here.

Both take four atoms at a time, so that one load of the other operand serves four.
"""

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.packing import Packed, load_packed, prefetch
from rtsep.engine.jit.simd import LANES, load, splat, store, total


@inlined
def _four(listed: Ints, first: int) -> tuple[int, int, int, int]:
    """The last atom stands in for any that are missing."""
    last = len(listed) - 1
    a, b = listed[min(first, last)], listed[min(first + 1, last)]
    return a, b, listed[min(first + 2, last)], listed[min(first + 3, last)]


@inlined
def _prefetch_four(atoms: Packed, four: tuple[int, int, int, int], size: int, k: int) -> None:
    """Active atoms lie far apart, where the processor cannot guess them. A cache line holds two vectors."""
    prefetch(atoms, (four[1] if k & LANES else four[0]) * size + k)
    prefetch(atoms, (four[3] if k & LANES else four[2]) * size + k)


@kernel
def correlate(atoms: Packed, listed: Ints, column: Floats, out: Floats) -> None:
    """out[c] = atoms[c] · column, for each listed c."""
    size = column.size
    for first in range(0, len(listed), 4):
        a, b, c, d = _four(listed, first)
        sum_a = sum_b = sum_c = sum_d = splat(0)
        coming = _four(listed, first + 4)
        for k in range(0, size, LANES):
            _prefetch_four(atoms, coming, size, k)
            x = load(column, k)
            sum_a += x * load_packed(atoms, a * size + k)
            sum_b += x * load_packed(atoms, b * size + k)
            sum_c += x * load_packed(atoms, c * size + k)
            sum_d += x * load_packed(atoms, d * size + k)
        out[a], out[b], out[c], out[d] = total(sum_a), total(sum_b), total(sum_c), total(sum_d)


@kernel
def compose(atoms: Packed, listed: Ints, H: Floats, column: Floats) -> None:
    """column = Σ H[c] atoms[c] over the listed c. A column of one frame takes each atom's first."""
    size = atoms.shape[1] * atoms.shape[2]
    for k in range(0, column.size, LANES):
        store(column, k, splat(0))
    for first in range(0, len(listed), 4):
        a, b, c, d = _four(listed, first)
        h_a, h_b, h_c, h_d = splat(H[a]), splat(H[b] * (b != a)), splat(H[c] * (c != b)), splat(H[d] * (d != c))
        coming = _four(listed, first + 4)
        for k in range(0, column.size, LANES):
            _prefetch_four(atoms, coming, size, k)
            first_two = (
                load(column, k) + h_a * load_packed(atoms, a * size + k) + h_b * load_packed(atoms, b * size + k)
            )
            store(
                column, k, first_two + h_c * load_packed(atoms, c * size + k) + h_d * load_packed(atoms, d * size + k)
            )
