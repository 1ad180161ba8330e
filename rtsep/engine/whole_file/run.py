"""The way into block and whole-file runs."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles, Floats
from rtsep.engine.parameters import changed
from rtsep.engine.preset import Preset, load_preset
from rtsep.engine.whole_file.blocks import Result, separate_in_blocks
from rtsep.engine.whole_file.memory import check_memory, peak_bytes
from rtsep.engine.whole_file.plan import Plan, make_plan, warn_of_unused
from rtsep.errors import RtsepError


@dataclass(frozen=True, eq=False)
class Separation:
    """The stems of a block or whole-file run, and the factors behind them.

    sources: the stems' names. A "residual" comes last, and has no templates or activations.
    stems: float32 (frames, sources), or (frames, sources, channels), with no delay.
    templates: W for each source, (templates, τ, len(frequencies)). Each sums to 1.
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
    sample_rate: float,
    *,
    sources: int | str | Sequence[str] | None = None,
    preset: str | os.PathLike[str] | Preset | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Separation:
    """Separate a whole recording, (frames,) or (frames, channels), by any method of docs/methods.md."""
    chosen = load_preset(preset)
    changes = {**(settings or {}), **({} if sources is None else {"sources": sources})}
    chosen = dataclasses.replace(chosen, settings=changed(chosen.settings, changes))
    signal = np.asarray(samples, np.float32)
    separation = run_whole_file(signal.reshape(len(signal), -1), sample_rate, chosen)
    return separation if signal.ndim == 2 else dataclasses.replace(separation, stems=separation.stems[..., 0])


def memory_needed(frames: int, channels: int, sample_rate: float, preset: Preset) -> int:
    """The run's peak memory in bytes. Refuses a run that cannot work, or that this machine cannot hold."""
    plan = _plan(sample_rate, channels, preset)
    needed = peak_bytes(frames, plan)
    check_memory(needed, plan)
    return needed


def run_whole_file(
    samples: Floats, sample_rate: float, preset: Preset, progress: Callable[[float], None] | None = None
) -> Separation:
    """Separate float32 (frames, channels). `progress` hears the share done, from 0 to 1."""
    plan = _plan(sample_rate, samples.shape[1], preset)
    check_memory(peak_bytes(len(samples), plan) - samples.nbytes, plan)
    warn_of_unused(plan)
    if not np.isfinite(samples).all():
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
    progress = progress or (lambda share: None)
    result = separate_in_blocks(samples, plan, None, progress)
    progress(1.0)
    return _describe(result, plan)


def _plan(sample_rate: float, channels: int, preset: Preset) -> Plan:
    if preset.model or isinstance(preset.settings.sources, tuple):
        raise RtsepError("Block and whole-file runs are blind. Give a number of sources, or stream.")
    return make_plan(preset.settings, sample_rate, channels)


def _describe(result: Result, plan: Plan) -> Separation:
    (W, owners), H = result.templates, result.H
    frequencies = plan.bin_frequencies if plan.bands is None else plan.bands
    times = plan.stft.frame_centres(len(result.stems)) / plan.sample_rate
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
