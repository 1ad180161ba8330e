"""Moving magnitudes from one set of frequency bins to another: a sparse matrix that knows its transpose.

The pitch shifts of a template are such matrices too, from bins to shifts × bins.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import kernel

Indices = NDArray[np.uint32]  # unsigned, so that Numba does not check each one for a wrap-around


@dataclass(frozen=True)
class Rebinning:
    """Entry i sends weights[i] of the old bin origins[i] to the new bin targets[i]."""

    old_bins: int
    new_bins: int
    origins: Indices
    targets: Indices
    weights: Floats

    def __call__(self, spectra: Floats) -> Floats:
        """(..., old_bins) -> (..., new_bins)"""
        rows = np.ascontiguousarray(spectra, np.float32).reshape(-1, self.old_bins)
        moved = np.zeros((len(rows), self.new_bins), np.float32)
        _scatter(rows, self.origins, self.targets, self.weights, moved)
        return moved.reshape(*spectra.shape[:-1], self.new_bins)

    @property
    def T(self) -> "Rebinning":
        return Rebinning(self.new_bins, self.old_bins, self.targets, self.origins, self.weights)


def by_overlap(old_edges: Doubles, new_edges: Doubles) -> Rebinning:
    """Split each old bin among the new ones in proportion to their overlap, which keeps the sum (Tygel, appendix A)."""
    cuts = np.union1d(old_edges, new_edges)
    cuts = cuts[(cuts >= max(old_edges[0], new_edges[0])) & (cuts <= min(old_edges[-1], new_edges[-1]))]
    origins, targets = (np.searchsorted(edges, cuts[:-1], side="right") - 1 for edges in (old_edges, new_edges))
    weights = np.diff(cuts) / np.diff(old_edges)[origins]
    sizes = len(old_edges) - 1, len(new_edges) - 1
    return Rebinning(*sizes, origins.astype(np.uint32), targets.astype(np.uint32), weights.astype(np.float32))


def side_by_side(parts: list[Rebinning]) -> Rebinning:
    """All of `parts`, which have one shape, at once: their results follow one another."""
    size = parts[0].new_bins
    return Rebinning(
        parts[0].old_bins,
        size * len(parts),
        np.concatenate([part.origins for part in parts]),
        np.concatenate([part.targets + place * size for place, part in enumerate(parts)]),
        np.concatenate([part.weights for part in parts]),
    )


@kernel
def _scatter(rows: Floats, origins: Indices, targets: Indices, weights: Floats, moved: Floats) -> None:
    for row in range(len(rows)):
        old, new = rows[row], moved[row]
        for i in range(weights.size):
            new[targets[i]] += weights[i] * old[origins[i]]


def translations(bins: int, count: int) -> Rebinning:
    """NMF2D's shifts of a log-frequency spectrum: up by 0, 1, ... bins (Tygel 3.28)."""
    edges = np.arange(bins + 1.0)
    return side_by_side([by_overlap(edges + shift, edges) for shift in range(count)])


def stretches(bins: int, count: int, steps_per_octave: int) -> Rebinning:
    """LNMF2D's shifts of a linear spectrum: frequencies times 2^(p / b) (Tygel 4.1).

    The dissertation rounds to whole bins and fills the gaps, which adds energy. Splitting by overlap keeps it.
    """
    edges = np.arange(bins + 1.0) - 0.5
    return side_by_side([by_overlap(edges * 2 ** (shift / steps_per_octave), edges) for shift in range(count)])
