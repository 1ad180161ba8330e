"""The way into block and whole-file runs."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles, Floats
from rtsep.engine.config.preset import Preset
from rtsep.engine.dsp.bands import CENTRES
from rtsep.engine.samples import MAX_CHANNELS, as_samples, checked_rate
from rtsep.engine.sources.counting import estimate_sources
from rtsep.engine.sources.source import COUNTING_SECONDS
from rtsep.errors import RtsepError
from rtsep.io.model_file import Model, as_model
from rtsep.io.preset_files import load_preset
from rtsep.offline.blocks import Result, separate_in_blocks
from rtsep.offline.memory_needs import check_memory, peak_bytes
from rtsep.offline.plan import Plan
from rtsep.offline.planning import make_plan, warn_of_slips


@dataclass(frozen=True, eq=False)
class Separation:
    """The stems of a block or whole-file run, and the factors behind them.

    sources: the stems' names. A "residual" comes last, and has no templates or activations.
    stems: float32 (frames, sources), or (frames, sources, channels), with no delay.
    templates: W for each source, (templates, τ, len(frequencies)). Each sums to 1.
        A named or learned source has one for each pitch shift of each of its own.
    activations: H for each source, (templates, len(semitones), len(times)).
    frequencies, semitones, times: those axes, in Hz, semitones of shift, and seconds.
    costs: the cost after 0, 1, ... iterations, for V scaled to a mean of 1. In blocks, the first block's.
    """

    sources: tuple[str, ...]
    stems: Floats
    templates: tuple[Floats, ...]
    activations: tuple[Floats, ...]
    frequencies: Doubles
    semitones: Doubles
    times: Doubles
    costs: Doubles


def separate_offline(
    samples: ArrayLike,
    sample_rate: int,
    *,
    sources: int | str | Sequence[str] | None = None,
    preset: str | os.PathLike[str] | Preset | None = None,
    model: str | os.PathLike[str] | Model | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Separation:
    """Separate a whole recording, (frames,) or (frames, channels), by any method of docs/reference/methods.md.

    The arguments are those of `Separator`, but `sources` may also be "auto", or any number up to 64.
    Raises `RtsepError`, before any work, if the settings cannot work together or the memory is too little.

    Example:
        >>> separate_offline(np.zeros(8000), 8000, sources=2, settings={"factorization": "nmfd"}).stems.shape
        (8000, 2)
    """
    rate, signal, chosen = checked_rate(sample_rate), as_samples(samples), load_preset(preset)
    columns = signal[:, None] if signal.ndim == 1 else signal
    if not 1 <= columns.shape[1] <= MAX_CHANNELS:
        raise RtsepError(f"Audio cannot have the shape {signal.shape}. Give (frames, channels), up to {MAX_CHANNELS}.")
    wanted = chosen.overridden(settings, with_model=model is not None, sources=sources).settings
    if wanted.sources == "auto":
        opening = _finite(columns[: COUNTING_SECONDS * rate]).mean(axis=1)
        wanted = dataclasses.replace(wanted, sources=estimate_sources(opening, rate))
    result = _run(columns, make_plan(wanted, as_model(model or chosen.model), rate, columns.shape[1]), lambda _: None)
    return result if signal.ndim == 2 else dataclasses.replace(result, stems=result.stems[..., 0])


def stem_names(sample_rate: int, channels: int, preset: Preset) -> tuple[str, ...]:
    """Refuses a run that cannot work."""
    return _plan(sample_rate, channels, preset).stems


def memory_needed(frames: int, channels: int, sample_rate: int, preset: Preset) -> int:
    """The run's peak memory in bytes. Refuses a run that cannot work, or that this machine cannot hold."""
    plan = _plan(sample_rate, channels, preset)
    needed = peak_bytes(frames, plan)
    check_memory(needed, plan)
    return needed


def run_whole_file(
    samples: Floats, sample_rate: int, preset: Preset, progress: Callable[[float], None] = lambda _: None
) -> Separation:
    """Separate float32 (frames, channels). `progress` hears the share done, from 0 to 1."""
    return _run(samples, _plan(sample_rate, samples.shape[1], preset), progress)


def _plan(sample_rate: int, channels: int, preset: Preset) -> Plan:
    return make_plan(preset.settings, as_model(preset.model), checked_rate(sample_rate), channels)


def _run(samples: Floats, plan: Plan, progress: Callable[[float], None]) -> Separation:
    check_memory(peak_bytes(len(samples), plan) - samples.nbytes, plan)
    warn_of_slips(plan)
    result = separate_in_blocks(_finite(samples), plan, progress)
    progress(1.0)
    return _describe(result, plan)


def _finite(samples: Floats) -> Floats:
    """As in a stream, samples that are not finite count as 0."""
    return samples if np.isfinite(samples).all() else np.nan_to_num(samples, posinf=0, neginf=0)


def _describe(result: Result, plan: Plan) -> Separation:
    (W, owners), H = result.templates, result.H
    frequencies = plan.bin_frequencies if plan.bands is None else plan.bands
    times = plan.stft.frame_centres(len(result.stems)) / plan.sample_rate
    if plan.known:  # a row holds its frames newest first
        W, frequencies = W.reshape(W.shape[1], -1, len(CENTRES)).transpose(1, 0, 2)[::-1], CENTRES.copy()
    if plan.analysis == "common-fate":  # one value a patch, at its centre
        _, places, height, width = plan.common_fate(len(result.stems)).shape
        W = W.reshape(*W.shape[:2], places, -1).sum(axis=3)
        frequencies = (np.arange(places) * width + width - 1) / 2 * frequencies[1]
        times = times[0] + (np.arange(len(H)) * height + height - 1) / 2 * plan.stft.hop / plan.sample_rate
    members = [owners == source for source in range(len(plan.sources))]
    return Separation(
        plan.stems,
        result.stems,
        tuple(W[:, member].transpose(1, 0, 2) for member in members),
        tuple(H[:, member].transpose(1, 2, 0) for member in members),
        frequencies,
        np.arange(plan.shift_count) * 12 / plan.settings.bins_per_octave,
        times,
        result.costs,
    )
