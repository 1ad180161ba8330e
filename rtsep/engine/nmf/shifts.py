"""Pitch shifts of a template. Each is a `Rebinning` from bins to shifts × bins, so its transpose is exact."""

import numpy as np

from rtsep.engine.dsp.rebinning import Rebinning, by_overlap, side_by_side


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
