"""Each source's EQ: one broad curve that all its templates share.

A template hears only its own few notes, but the EQ learns from them all, and soon matches a new microphone.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.vector_math import power

f32 = np.float32

# All four were chosen on the benchmark.
_WIDTH = 48  # bands either side: any narrower, and one source's EQ learns another's notes
_PRIOR_SECONDS = f32(0.002)  # of evidence for no change
_DECAY = f32(0.1)  # of the curve toward flat, in each update
_LARGEST_GAIN = f32(4)  # 12 dB, either way


class EqStatistics(NamedTuple):
    observed: Floats  # (sources, bands): Σ its part of V over this block, in seconds
    modelled: Floats  # likewise of Λ
    smoothing: Floats  # (2 × bands,): a triangle, centred on BANDS


def make_eq_statistics(sources: int) -> EqStatistics:
    return EqStatistics(
        observed=aligned_zeros(sources, BANDS),
        modelled=aligned_zeros(sources, BANDS),
        smoothing=aligned(np.maximum(1 - abs(np.arange(-BANDS, BANDS)) / (_WIDTH + 1), 0)),
    )


@kernel
def gather_eq(
    statistics: EqStatistics, source: int, modelled: Floats, V: Floats, model: Floats, seconds: float
) -> None:
    """Add one hop of one source. `modelled` is its part of Λ in the newest frame."""
    for band in range(BANDS):
        statistics.modelled[source, band] += modelled[band] * f32(seconds)
        statistics.observed[source, band] += modelled[band] * f32(seconds) * V[band] / (model[band] + f32(1e-9))


@kernel
def update_eq(statistics: EqStatistics, source: int, eq: Floats) -> None:
    """Take half a Kullback-Leibler update of a source's eq, smoothed over bands, and clear its statistics."""
    observed, modelled = statistics.observed[source], statistics.modelled[source]
    for band in range(BANDS):
        up, down, weights = _PRIOR_SECONDS, _PRIOR_SECONDS, statistics.smoothing[BANDS - band :]
        for near in range(BANDS):
            up, down = up + weights[near] * observed[near], down + weights[near] * modelled[near]
        kept = power(eq[band], f32(1) - _DECAY * (f32(1) - _PRIOR_SECONDS / down))
        eq[band] = min(max(kept * np.sqrt(up / down), f32(1) / _LARGEST_GAIN), _LARGEST_GAIN)
    zero(observed)
    zero(modelled)
