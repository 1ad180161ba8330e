"""The KL sweeps for models of few atoms, with both products and V / Λ in one compiled pass.

BLAS spends as long moving such narrow matrices about as multiplying them. Here a tile's ratios go from the
registers to a small buffer, and Λ is never stored. Buffers are padded to whole blocks; nothing uses the excess.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.simd import LANES, aligned_zeros, load, splat, store, total, whole_vectors
from rtsep.engine.jit.vector_math import log
from rtsep.engine.nmf.factors import fold_lags, stack_lags

f32 = np.float32

MOST_ATOMS = 64  # beyond this BLAS is as fast
_ROWS = 4  # of a block of a product, a vector each: more would not fit AVX2's registers
_TILE = 16  # frames; with _STRIP bins, a tile's ratios stay in the L1 cache
_STRIP = 256
_WIDEST = _STRIP + LANES  # the last strip takes in a remainder of less than a vector
_TINY = 1e-20


class Narrow(NamedTuple):
    atoms: Floats  # (padded atoms, padded bins)
    sums: Floats  # likewise
    stacked: Floats  # (tile, atoms)
    products: Floats  # (tile, padded atoms)
    ratios: Floats  # (tile, strip)


def make_narrow(atoms: int, bins: int) -> Narrow:
    """For at least LANES bins."""
    deep, wide = atoms + -atoms % _ROWS, whole_vectors(bins)
    wide += LANES * (wide // LANES % 2 == 0)  # rows a power of two apart would evict each other from the cache
    return Narrow(
        aligned_zeros(deep, wide),
        aligned_zeros(deep, wide),
        aligned_zeros(_TILE + _ROWS, atoms)[:_TILE],  # a block of atoms reads on past the last one
        aligned_zeros(_TILE, deep),
        aligned_zeros(_TILE, _WIDEST),
    )


def atom_numerator(work: Narrow, V: Floats, H: Floats, atoms: Floats) -> tuple[Floats, float]:
    """stackedᵀ (V / Λ), and Σ V log(V / Λ)."""
    work.atoms[: len(atoms), : V.shape[1]] = atoms
    work.sums[:] = 0
    logs = _sweep_atoms(work, V, H)
    return work.sums[: len(atoms), : V.shape[1]], logs


def add_activation_numerator(work: Narrow, V: Floats, H: Floats, atoms: Floats, numerator: Floats) -> None:
    """Add (V / Λ) atomsᵀ, folded over the lags."""
    work.atoms[: len(atoms), : V.shape[1]] = atoms
    work.products[:] = 0
    _sweep_activations(work, V, H, numerator)


@inlined
def _block(left: Floats, start: int, row_step: int, step: int, right: Floats, corner: int, count: int) -> Any:
    """Four rows of left × right, one vector wide. left[i, k] lies at start + i row_step + k step."""
    a = b = c = d = splat(0)
    for k in range(count):
        vector, at = load(right, corner + k * right.shape[1]), start + k * step
        a += _spread(left, at) * vector
        b += _spread(left, at + row_step) * vector
        c += _spread(left, at + 2 * row_step) * vector
        d += _spread(left, at + 3 * row_step) * vector
    return a, b, c, d


@inlined
def _spread(matrix: Floats, at: int) -> Any:
    return splat(matrix[0, np.uint64(at)])


@inlined
def _strip_width(low: int, bins: int) -> int:
    return bins - low if bins - low < _WIDEST else _STRIP


@kernel
def _fill_ratios(tile: Floats, low: int, stacked: Floats, atoms: Floats, ratios: Floats) -> None:
    """V / Λ for the strip of a tile of V that starts at bin `low`."""
    (frames, bins), count = tile.shape, stacked.shape[1]
    width = _strip_width(low, bins)
    for row in range(0, frames, _ROWS):
        for start in range(0, width, LANES):
            column = min(start, width - LANES)  # the last vector overlaps the one before
            model = _block(stacked, row * count, count, 1, atoms, low + column, count)
            for i in range(_ROWS):
                values = load(tile, min(row + i, frames - 1) * bins + low + column)
                store(ratios, (row + i) * _WIDEST + column, values / (model[i] + splat(_TINY)))


@kernel
def _sweep_atoms(work: Narrow, V: Floats, H: Floats) -> float:
    stacked, ratios, sums = work.stacked, work.ratios, work.sums
    atoms, bins, logs = stacked.shape[1], V.shape[1], 0.0
    for first in range(0, len(V), _TILE):
        tile = V[first : first + _TILE]
        stack_lags(H, first, stacked[: len(tile)])
        for low in range(0, bins - LANES + 1, _STRIP):
            width = _strip_width(low, bins)
            _fill_ratios(tile, low, stacked, work.atoms, ratios)
            for atom in range(0, atoms, _ROWS):
                for column in range(0, width, LANES):
                    block = _block(stacked, atom, 1, atoms, ratios, column, len(tile))
                    for i in range(_ROWS):
                        at = (atom + i) * sums.shape[1] + low + column
                        store(sums, at, load(sums, at) + block[i])
            for row in range(len(tile)):
                logs += _weighted_logs(tile[row, low : low + width], ratios[row])
    return logs


@inlined
def _weighted_logs(V: Floats, ratios: Floats) -> float:
    logs = f32(0)
    for k in range(V.size):
        logs += V[k] * log(ratios[k])
    return float(logs)


@kernel
def _sweep_activations(work: Narrow, V: Floats, H: Floats, numerator: Floats) -> None:
    stacked, products, bins = work.stacked, work.products, V.shape[1]
    for first in range(0, len(V), _TILE):
        tile = V[first : first + _TILE]
        stack_lags(H, first, stacked[: len(tile)])
        for low in range(0, bins - LANES + 1, _STRIP):
            _fill_ratios(tile, low, stacked, work.atoms, work.ratios)
            for atom in range(0, stacked.shape[1], 2):
                for row in range(0, len(tile), 2):
                    _add_dot_products(work.ratios, row, work.atoms, atom, low, _strip_width(low, bins), products)
        for row in range(len(tile)):
            for atom in range(stacked.shape[1]):
                stacked[row, atom], products[row, atom] = products[row, atom], 0
        fold_lags(stacked[: len(tile)], first, numerator)


@inlined
def _add_dot_products(ratios: Floats, row: int, atoms: Floats, atom: int, low: int, width: int, out: Floats) -> None:
    """Two rows of ratios with two atoms. Past the last bin the atoms are zero."""
    a = b = c = d = splat(0)
    here, there = row * _WIDEST, atom * atoms.shape[1] + low
    for k in range(0, width, LANES):
        first, second = load(ratios, here + k), load(ratios, here + _WIDEST + k)
        one, other = load(atoms, there + k), load(atoms, there + atoms.shape[1] + k)
        a, b, c, d = a + first * one, b + first * other, c + second * one, d + second * other
    out[row, atom] += total(a)
    out[row, atom + 1] += total(b)
    out[row + 1, atom] += total(c)
    out[row + 1, atom + 1] += total(d)
