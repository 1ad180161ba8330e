"""The matrix product that the networks' layers are made of."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.simd import LANES, larger, load, splat, store

ROWS = 4  # computed at once, from one load of the weights; the sums of eight would not fit AVX2's registers
NO_FLOOR = np.float32(-np.inf)


@kernel
def affine(inputs: Floats, transposed: bool, weights: Floats, start: Floats, floor: np.float32, out: Floats) -> None:
    """out = max(start + inputs @ weights, floor), for weights of shape (K, N), where N is a multiple of LANES.

    The other arrays are read as flat: `inputs` as (M, K), or (K, M) if transposed, and `out` as (M, N), where M is a
    multiple of ROWS. `start` is one row for all, or M rows; it may be `out` itself.
    """
    depth, width = weights.shape
    rows, x, least = out.size // width, inputs.flat, splat(floor)
    across, along = (1, rows) if transposed else (depth, 1)
    apart = width if start.size > width else 0
    for column in range(0, width, LANES):
        for row in range(0, rows, ROWS):
            at = row * apart + column
            a, b = load(start, at), load(start, at + apart)
            c, d = load(start, at + 2 * apart), load(start, at + 3 * apart)
            for k in range(depth):
                w, at = load(weights, k * width + column), row * across + k * along
                a, b = a + splat(x[at]) * w, b + splat(x[at + across]) * w
                c, d = c + splat(x[at + 2 * across]) * w, d + splat(x[at + 3 * across]) * w
            at = row * width + column
            for result in (a, b, c, d):
                store(out, at, larger(result, least))
                at += width
