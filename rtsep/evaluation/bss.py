"""BSS Eval's ratios for sources (Vincent, Gribonval and Févotte 2006), with 512-tap distortion filters.

The estimate is projected on ever larger spaces: the delayed copies of its own source, of all sources, and of
those and the noise. The spaces are nested, so each error's energy is a difference of two projections' energies,
and those follow from correlations alone.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from rtsep.evaluation.signals import energy, ratio_db

TAPS = 512
_FFT_SIZE = 16384
_LOADING = 1e-13  # keeps the normal equations solvable when a source leaves part of the spectrum empty


class Ratios(NamedTuple):
    """In dB. SIR needs a second source and SNR a noise reference."""

    sdr: float
    sir: float | None
    sar: float
    snr: float | None


def bss_eval(
    references: Sequence[Doubles], estimates: Mapping[int, Doubles], noise: Doubles | None = None
) -> dict[int, Ratios]:
    """Score each estimate against the reference whose index is its key.

    All signals have one shape, (frames, channels), and none is silent. The channels share their filters.
    """
    known = [*references] if noise is None else [*references, noise]
    correlations = _correlations(known, [*known, *estimates.values()])
    gram = _gram(correlations[:, : len(known)])
    cross = correlations[:, len(known) :].transpose(0, 2, 1).reshape(len(gram), len(estimates))

    def projected(first: int, stop: int) -> Doubles:
        span = slice(first * TAPS, stop * TAPS)
        return np.sum(cross[span] * np.linalg.solve(gram[span, span], cross[span]), axis=0)

    in_sources = projected(0, len(references))
    in_known = in_sources if noise is None else projected(0, len(known))
    ratios = {}
    for column, index in enumerate(estimates):
        target, sources, explained = projected(index, index + 1)[column], in_sources[column], in_known[column]
        ratios[index] = Ratios(
            sdr=ratio_db(target, 1 - target),
            sir=ratio_db(target, sources - target) if len(references) > 1 else None,
            sar=ratio_db(explained, 1 - explained),
            snr=None if noise is None else ratio_db(sources, explained - sources),
        )
    return ratios


def _correlations(earlier: Sequence[Doubles], later: Sequence[Doubles]) -> Doubles:
    """Σ earlier[i][t] later[j][t + lag] for signals scaled to unit energy, as (i, j, lag), a block at a time."""
    step = _FFT_SIZE - TAPS
    spectra = np.zeros((len(earlier), len(later), _FFT_SIZE // 2 + 1), dtype=complex)
    for start in range(0, len(earlier[0]), step):
        heads = np.fft.rfft([signal[start : start + step].T for signal in earlier], _FFT_SIZE)
        tails = np.fft.rfft([signal[start : start + _FFT_SIZE].T for signal in later], _FFT_SIZE)
        spectra += np.einsum("icf,jcf->ijf", heads.conj(), tails)
    norms = np.sqrt(np.outer([energy(signal) for signal in earlier], [energy(signal) for signal in later]))
    return np.fft.irfft(spectra)[..., :TAPS] / norms[..., None]


def _gram(correlations: Doubles) -> Doubles:
    """The inner products of all delayed copies: one Toeplitz block for each pair of signals."""
    count = len(correlations)
    lags = np.subtract.outer(np.arange(TAPS), np.arange(TAPS))
    gram = np.empty((count, TAPS, count, TAPS))
    for i, j in np.ndindex(count, count):
        gram[i, :, j] = np.where(lags >= 0, correlations[i, j, np.abs(lags)], correlations[j, i, np.abs(lags)])
    square = gram.reshape(count * TAPS, count * TAPS)
    square[np.diag_indices_from(square)] += _LOADING
    return square
