"""Virtanen's costs on the activations (2007; as given by Bralios). Neither depends on the scale of H.

continuity: Σ (h[t] - h[t - 1])² / σ²        sparsity: Σ h[t] / σ        where σ² is the mean of h²
"""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import kernel


@kernel
def penalty_parts(
    h: float,
    neighbours: float,
    count: float,
    mean: float,
    mean_square: float,
    mean_jump: float,
    continuity: float,
    sparsity: float,
) -> tuple[float, float]:
    """What the two costs add to the numerator and to the denominator of one activation's update.

    `neighbours` is the sum of the `count` activations next to h in time. The means are of h, h² and the squared jumps.
    """
    smooth, sparse = 2 * continuity / mean_square, sparsity / np.sqrt(mean_square)
    numerator = smooth * neighbours + h * (smooth * mean_jump + sparse * mean) / mean_square
    return numerator, smooth * count * h + sparse


@kernel
def _means(H: Floats, template: int) -> tuple[float, float, float]:
    """Over all of a template's frames and shifts: a σ for each shift would blow up the pitches never played."""
    total = square = jump = 0.0
    for frame in range(len(H)):
        for shift in range(H.shape[2]):
            h = float(np.float64(H[frame, template, shift]))
            step = h - H[max(frame - 1, 0), template, shift]
            total, square, jump = total + h, square + h * h, jump + step * step
    size = len(H) * H.shape[2]
    return total / size, square / size, jump / size


@kernel
def penalty(H: Floats, continuity: float, sparsity: float) -> float:
    """The weighted sum of both costs, for H (frames, templates, shifts)."""
    total = 0.0
    for template in range(H.shape[1]):
        mean, mean_square, mean_jump = _means(H, template)
        total += continuity * mean_jump / mean_square + sparsity * mean / np.sqrt(mean_square)
    return total * len(H) * H.shape[2]


@kernel
def add_penalty_parts(H: Floats, continuity: float, sparsity: float, numerator: Floats, denominator: Floats) -> None:
    last = len(H) - 1
    for template in range(H.shape[1]):
        mean, mean_square, mean_jump = _means(H, template)
        for frame in range(len(H)):
            count = float((frame > 0) + (frame < last))
            for shift in range(H.shape[2]):
                before = H[frame - 1, template, shift] if frame > 0 else 0.0
                after = H[frame + 1, template, shift] if frame < last else 0.0
                h = H[frame, template, shift]
                up, down = penalty_parts(h, before + after, count, mean, mean_square, mean_jump, continuity, sparsity)
                numerator[frame, template, shift] += up
                denominator[frame, template, shift] += down
