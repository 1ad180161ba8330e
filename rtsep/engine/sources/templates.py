"""Summing up many spectra in a few templates: Kullback-Leibler NMF, a few columns at a time.

W starts from columns unlike each other: Arthur and Vassilvitskii's k-means++, by Hellinger distance, favouring loud
columns. That takes one pass over the columns for each template. Each later pass is one of Lee and Seung's updates:

    H ← H ⊙ (V / HW) Wᵀ        W ← W ⊙ Hᵀ (V / HW), with each row then scaled to add up to 1
"""

from dataclasses import dataclass

import numpy as np
from numba import boolean

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.matrices import NO_FLOOR, affine
from rtsep.engine.jit.memory import fill, zero
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.state_table import State

f32 = np.float32

TILE = 16  # columns
ITERATIONS = 30
_TINY = f32(1e-9)
_MEAN_SHARE = f32(0.02)  # of the mean column in each first template, so that no band starts at 0
_GOLDEN = (5**0.5 - 1) / 2  # its multiples stand in for random numbers


@dataclass(frozen=True)
class Fit(State):
    W: Floats  # (templates, size)
    transposed: Floats
    gathered: Floats  # Hᵀ (V / HW), so far in this pass
    H: Floats  # (columns, templates), in the order of the pass
    levels: Floats  # (columns,): the sum of each
    distances: Floats  # (columns,): to the nearest first template
    mean: Floats  # (size,): the sum of the columns
    scale: Floats  # (1,): what gives V a mean of 1
    shape: Floats  # (size,): the root of the latest first template
    ratios: Floats  # (TILE, size), scratch
    gains: Floats  # (TILE, templates), scratch
    zeros: Floats  # (size,)


def make_fit(columns: int, size: int, templates: int) -> Fit:
    """`size` and `templates` are multiples of 16."""
    return Fit(
        W=aligned_zeros(templates, size),
        transposed=aligned_zeros(size, templates),
        gathered=aligned_zeros(templates, size),
        H=aligned_zeros(columns + TILE, templates),
        levels=aligned_zeros(columns),
        distances=aligned_zeros(columns),
        mean=aligned_zeros(size),
        scale=aligned_zeros(1),
        shape=aligned_zeros(size),
        ratios=aligned_zeros(TILE, size),
        gains=aligned_zeros(TILE, templates),
        zeros=aligned_zeros(max(size, templates)),
    )


def find_templates(columns: Floats, count: int, iterations: int = ITERATIONS) -> tuple[Floats, Floats]:
    """All at once, for (hops, τ, bands). Returns W and H."""
    V, rows = aligned(columns.reshape(len(columns), -1)), np.arange(len(columns))
    fit = make_fit(len(V), V.shape[1], count)
    for done in range(count + iterations):
        for first in range(0, len(V), TILE):
            fit_tile(fit, V, rows, done, first)
    return fit.W.reshape(-1, *columns.shape[1:]), fit.H[: len(V)]


@kernel
def fit_tile(fit: Fit, V: Floats, rows: Ints, passes_done: int, first: int) -> None:
    """Do one tile of a pass over these rows of V, from rows[first] on."""
    is_seeding = passes_done < len(fit.W)
    if is_seeding:
        _measure_distances(fit, V, rows[first : first + TILE], passes_done, first)
    else:
        _update_tile(fit, V, rows[first : first + TILE], fit.H[first : first + TILE])
    if first + TILE >= len(rows):
        if is_seeding:
            _choose_seed(fit, V, rows, passes_done)
        if passes_done + 1 >= len(fit.W):
            _update_W(fit)


@inner
def _measure_distances(fit: Fit, V: Floats, rows: Ints, seeds: int, first: int) -> None:
    if seeds == 0 and first == 0:
        zero(fit.mean)
    for n in range(len(rows)):
        column, total = V[rows[n]], f32(1e-30)
        if seeds == 0:
            for k in range(len(column)):
                total += column[k]
                fit.mean[k] += column[k]
            fit.levels[first + n], fit.distances[first + n] = total, 1
            fill(fit.H[first + n], 1)
        else:
            for k in range(len(column)):
                total += np.sqrt(column[k]) * fit.shape[k]
            fit.distances[first + n] = min(fit.distances[first + n], 1 - total / np.sqrt(fit.levels[first + n]))


@inner
def _choose_seed(fit: Fit, V: Floats, rows: Ints, seeds: int) -> None:
    whole, level, chosen = 0.0, 0.0, 0
    for n in range(len(rows)):
        whole, level = whole + fit.distances[n] ** 2 * fit.levels[n], level + fit.levels[n]
        chosen = n if fit.levels[n] > fit.levels[chosen] else chosen
    left = whole * (seeds * _GOLDEN % 1)
    for n in range(len(rows) if seeds else 0):
        chosen = n if left >= 0 else chosen
        left -= fit.distances[n] ** 2 * fit.levels[n]
    column, fit.scale[0] = V[rows[chosen]], len(rows) * len(fit.mean) / level
    for k in range(len(column)):
        fit.shape[k] = np.sqrt(column[k] / fit.levels[chosen])
        fit.W[seeds, k] = fit.scale[0] * (column[k] + _MEAN_SHARE * fit.mean[k] / f32(len(rows)))
    fill(fit.gathered[seeds], 1)


@inner
def _update_tile(fit: Fit, V: Floats, rows: Ints, H: Floats) -> None:
    zero(H[len(rows) :])
    for update in range(2):
        affine(H, boolean(False), fit.W, fit.zeros[: fit.W.shape[1]], f32(1e-20), fit.ratios)
        for n in range(len(rows)):
            column, ratios = V[rows[n]], fit.ratios[n]
            for k in range(len(column)):
                ratios[k] = fit.scale[0] * column[k] / ratios[k]
        if update == 0:
            affine(fit.ratios, boolean(False), fit.transposed, fit.zeros[: len(fit.W)], NO_FLOOR, fit.gains)
            for n in range(len(rows)):
                for template in range(len(fit.W)):
                    H[n, template] = H[n, template] * fit.gains[n, template] + _TINY
    affine(H, boolean(True), fit.ratios, fit.gathered, NO_FLOOR, fit.gathered)


@inner
def _update_W(fit: Fit) -> None:
    for template in range(len(fit.W)):
        row, total = fit.W[template], f32(0)
        for k in range(len(row)):
            row[k] = row[k] * fit.gathered[template, k] + _TINY
            total += row[k]
        for k in range(len(row)):
            row[k] = fit.transposed[k, template] = row[k] / total + f32(1e-15)
    zero(fit.gathered)
