"""The KL sweeps for models of few atoms, with both products and V / Λ in one compiled pass.

BLAS spends as long moving such narrow matrices about as multiplying them. Here a tile's ratios go from the
registers to a small buffer, and Λ is never stored. Buffers are padded to whole blocks; nothing uses the excess.
"""

from typing import Any, NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.compiled import inlined, kernel
from rtsep.factorization.factors import fold_lags, stack_lags
from rtsep.simd import LANES, aligned_zeros, load, splat, store, whole_vectors
from rtsep.vector_math import log

f32 = np.float32

MOST_ATOMS = 64  # beyond this BLAS is as fast
_ROWS = 8  # of a block of a product: one vector in a register for each
_TILE = 24  # frames; with _STRIP bins, a tile's ratios stay in the L1 cache
_STRIP = 256
_WIDEST = _STRIP + LANES  # the last strip takes in a remainder of less than a vector
_TINY = 1e-20


class Narrow(NamedTuple):
    atoms: Floats  # (atoms, padded bins)
    atoms_T: Floats  # (bins, padded atoms)
    stacked: Floats  # (tile, atoms)
    stacked_T: Floats  # (atoms, tile)
    ratios: Floats  # (tile, strip)
    sums: Floats  # (padded atoms, padded bins)
    products: Floats  # (tile, padded atoms)


def make_narrow(atoms: int, bins: int) -> Narrow:
    """For at least LANES bins."""
    wide, deep = whole_vectors(bins), whole_vectors(atoms)
    return Narrow(
        aligned_zeros(atoms, wide),
        aligned_zeros(bins, deep),
        aligned_zeros(_TILE + _ROWS, atoms)[:_TILE],  # a block of atoms reads on past the last one
        aligned_zeros(atoms, _TILE),
        aligned_zeros(_TILE, _WIDEST),
        aligned_zeros(atoms + -atoms % _ROWS, wide),
        aligned_zeros(_TILE, deep),
    )


def atom_numerator(work: Narrow, V: Floats, H: Floats, atoms: Floats) -> tuple[Floats, float]:
    """stackedᵀ (V / Λ), and Σ V log(V / Λ)."""
    work.atoms[:, : V.shape[1]] = atoms
    work.sums[: len(atoms)] = 0
    logs = _sweep_atoms(work, V, H)
    return work.sums[: len(atoms), : V.shape[1]], logs


def add_activation_numerator(work: Narrow, V: Floats, H: Floats, atoms: Floats, numerator: Floats) -> None:
    """Add (V / Λ) atomsᵀ, folded over the lags."""
    work.atoms[:, : V.shape[1]] = atoms
    work.atoms_T[:, : len(atoms)] = atoms.T
    _sweep_activations(work, V, H, numerator)


@inlined
def _block(left: Floats, start: int, row_step: int, step: int, right: Floats, corner: int, count: int) -> Any:
    """Eight rows of left × right, one vector wide. left[i, k] lies at start + i row_step + k step.

    A constant `row_step` saves the registers that eight addresses would take.
    """
    a = b = c = d = e = f = g = h = splat(0)
    for k in range(count):
        vector, at = load(right, corner + k * right.shape[1]), start + k * step
        a += _spread(left, at) * vector
        b += _spread(left, at + row_step) * vector
        c += _spread(left, at + 2 * row_step) * vector
        d += _spread(left, at + 3 * row_step) * vector
        e += _spread(left, at + 4 * row_step) * vector
        f += _spread(left, at + 5 * row_step) * vector
        g += _spread(left, at + 6 * row_step) * vector
        h += _spread(left, at + 7 * row_step) * vector
    return a, b, c, d, e, f, g, h


@inlined
def _spread(matrix: Floats, at: int) -> Any:
    return splat(matrix[0, np.uint64(at)])


@inlined
def _add_block(block: Any, matrix: Floats, row: int, column: int) -> None:
    for i in range(_ROWS):
        at = (row + i) * matrix.shape[1] + column
        store(matrix, at, load(matrix, at) + block[i])


@inlined
def _strip_width(low: int, bins: int) -> int:
    return bins - low if bins - low < _WIDEST else _STRIP


@kernel
def _stack(H: Floats, first: int, stacked: Floats, stacked_T: Floats) -> None:
    stack_lags(H, first, stacked)
    for row in range(len(stacked)):
        for atom in range(len(stacked_T)):
            stacked_T[atom, row] = stacked[row, atom]


@kernel
def _fill_ratios(tile: Floats, low: int, stacked_T: Floats, atoms: Floats, ratios: Floats) -> None:
    """V / Λ for the strip of a tile of V that starts at bin `low`."""
    frames, bins = tile.shape
    width = _strip_width(low, bins)
    for row in range(0, frames, _ROWS):
        for start in range(0, width, LANES):
            column = min(start, width - LANES)  # the last vector overlaps the one before
            model = _block(stacked_T, row, 1, _TILE, atoms, low + column, len(atoms))
            for i in range(_ROWS):
                values = load(tile, min(row + i, frames - 1) * bins + low + column)
                store(ratios, (row + i) * _WIDEST + column, values / (model[i] + splat(_TINY)))


@kernel
def _sweep_atoms(work: Narrow, V: Floats, H: Floats) -> float:
    atoms, bins, logs = len(work.atoms), V.shape[1], 0.0
    for first in range(0, len(V), _TILE):
        tile = V[first : first + _TILE]
        _stack(H, first, work.stacked[: len(tile)], work.stacked_T)
        for low in range(0, bins - LANES + 1, _STRIP):
            width = _strip_width(low, bins)
            _fill_ratios(tile, low, work.stacked_T, work.atoms, work.ratios)
            for atom in range(0, atoms, _ROWS):
                for column in range(0, width, LANES):
                    block = _block(work.stacked, atom, 1, atoms, work.ratios, column, len(tile))
                    _add_block(block, work.sums, atom, low + column)
            for row in range(len(tile)):
                logs += _weighted_logs(tile[row, low : low + width], work.ratios[row])
    return logs


@inlined
def _weighted_logs(V: Floats, ratios: Floats) -> float:
    total = f32(0)
    for k in range(V.size):
        total += V[k] * log(ratios[k])
    return float(total)


@kernel
def _sweep_activations(work: Narrow, V: Floats, H: Floats, numerator: Floats) -> None:
    atoms, (bins, deep) = len(work.atoms), work.atoms_T.shape
    for first in range(0, len(V), _TILE):
        tile = V[first : first + _TILE]
        _stack(H, first, work.stacked[: len(tile)], work.stacked_T)
        for at in range(0, work.products.size, LANES):
            store(work.products, at, splat(0))
        for low in range(0, bins - LANES + 1, _STRIP):
            width = _strip_width(low, bins)
            _fill_ratios(tile, low, work.stacked_T, work.atoms, work.ratios)
            for row in range(0, len(tile), _ROWS):
                for atom in range(0, deep, LANES):
                    block = _block(work.ratios, row * _WIDEST, _WIDEST, 1, work.atoms_T, low * deep + atom, width)
                    _add_block(block, work.products, row, atom)
        for row in range(len(tile)):
            for atom in range(atoms):
                work.stacked[row, atom] = work.products[row, atom]
        fold_lags(work.stacked[: len(tile)], first, numerator)
