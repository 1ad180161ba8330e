"""Tygel's algorithm 4.3: the whole pipeline on each of some overlapping blocks, with W carried from one to the next.

A whole-file run is the case of one block.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.offline.fitting import Templates, fit, known_templates
from rtsep.offline.masking import stem_spectra
from rtsep.offline.phase import synthesise
from rtsep.offline.plan import Plan
from rtsep.offline.spectrogram import analyse

_SILENT = 1e-4  # of the signal's peak: such a block has nothing to teach W
_FITTING = 0.7  # its share of the progress bar


class Result(NamedTuple):
    stems: Floats  # (length, stems, channels)
    templates: Templates
    H: Floats  # in the units of the input's own spectrogram
    costs: Doubles


def block_layout(length: int, plan: Plan) -> tuple[int, int]:
    """A block's length and the step to the next, in samples. Both are whole rows of V."""
    settings, row = plan.settings, plan.row_samples
    rows = round(settings.block_seconds * plan.sample_rate / row)
    if settings.run != "blocks" or length <= rows * row:
        return length, length
    return rows * row, max(1, round(rows * (1 - settings.block_overlap))) * row


def separate_in_blocks(samples: Floats, plan: Plan, progress: Callable[[float], None]) -> Result:
    """The templates returned are the last block's, and the costs the first's; silent blocks do not count."""
    rng, carried = np.random.default_rng(plan.settings.seed), known_templates(plan)
    size, step = block_layout(len(samples), plan)
    if size == len(samples):
        return _separate(samples, plan, carried, rng, progress)

    starts = range(0, len(samples) - size + step, step)
    stems = np.zeros((len(samples), len(plan.stems), plan.channels), np.float32)
    # Blocks join over one analysis window, as they do when their frames are simply added.
    taper = np.minimum(np.minimum(np.arange(size), np.arange(size)[::-1]) + 1, plan.stft.window_length)
    silent, margin = _SILENT * _peak(samples), (size - step) // plan.row_samples // 2
    activations, costs = [], None
    for number, start in enumerate(starts):
        block = samples[start : start + size]
        result = _separate(block, plan, carried, rng, _part_of(progress, number / len(starts), 1 / len(starts)))
        stems[start : start + size] += result.stems * _share(taper, start, starts)[: len(block), None, None]
        last_row = None if start == starts[-1] else margin + step // plan.row_samples
        activations.append(result.H[margin if start else 0 : last_row].copy())
        if _peak(block) >= silent:
            carried, costs = result.templates, result.costs if costs is None else costs
    assert carried and costs is not None  # the block that holds the peak is not silent
    return Result(stems, carried, np.concatenate(activations), costs)


def _separate(
    samples: Floats, plan: Plan, carried: Templates | None, rng: np.random.Generator, progress: Callable[[float], None]
) -> Result:
    peak = max(_peak(samples), 1e-30)
    samples = samples / np.float32(peak)  # the kernels' floors assume a signal near full scale
    spectrogram = analyse(samples, plan)
    factors, costs = fit(spectrogram.V, plan, carried, rng, _part_of(progress, 0, _FITTING))
    pieces = stem_spectra(spectrogram, factors, plan, _part_of(progress, _FITTING, 1 - _FITTING))
    signals = synthesise(pieces, len(plan.stems), samples, spectrogram.stft, plan.stft, plan.settings)
    factors.H *= (peak * spectrogram.unit) ** plan.settings.magnitude_exponent
    del spectrogram  # makes room for the stems
    stems = np.multiply(signals.T, np.float32(peak), order="C")
    return Result(stems, Templates(factors.W, factors.owners), factors.H, costs)


def _part_of(progress: Callable[[float], None], start: float, size: float) -> Callable[[float], None]:
    return lambda share: progress(start + size * share)


def _share(taper: np.ndarray, start: int, starts: range) -> Floats:
    """One block's weights, such that those of all blocks add up to one."""
    total = np.zeros(len(taper))
    for other in starts:
        if (overlap := len(taper) - abs(other - start)) > 0:
            mine, theirs = slice(None, overlap), slice(-overlap, None)
            mine, theirs = (mine, theirs) if other < start else (theirs, mine)
            total[mine] += taper[theirs]
    return (taper / total).astype(np.float32)


def _peak(samples: Floats) -> float:
    return float(max(samples.max(initial=0), -samples.min(initial=0)))
