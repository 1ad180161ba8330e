"""`rtsep.separate`: the stems of a whole recording, as the command gives them."""

import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Floats
from rtsep.engine.config.groups import with_suitable_sources
from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.processor.chain import Chain
from rtsep.engine.samples import as_samples, checked_rate
from rtsep.engine.sources.source import COUNTING_SECONDS
from rtsep.errors import RtsepError
from rtsep.hosts.auto_sources import counted
from rtsep.hosts.rendering import by_track, file_engines, render
from rtsep.io.audio.reading import BLOCK_FRAMES, to_mono
from rtsep.io.model_file import Model, as_model
from rtsep.io.preset_files import load_preset


def separate(
    audio: ArrayLike,
    sample_rate: int,
    *,
    sources: int | str | Sequence[str] | None = None,
    preset: str | os.PathLike[str] | Preset | None = None,
    model: str | os.PathLike[str] | Model | None = None,
    latency: str | None = None,
    settings: Mapping[str, Any] | None = None,
    best: bool = False,
) -> dict[str, Floats]:
    """Separate a whole recording, as `rtsep separate` does. Each stem lines up with it, and has its shape.

    Args:
        audio: (frames,) or (frames, channels). Full scale is 1, or that of an int16 or int32 array.
        sample_rate: In hertz.
        sources: As for `Separator`, or "auto". Left out: the model's, or else bass, drums, vocals and other.
        preset, model, latency, settings: As for `Separator`. The preset's gains and mutes apply.
        best: As `--best`.

    Example:
        >>> list(separate(np.zeros(48000), 48000))
        ['bass', 'drums', 'vocals', 'other']
    """
    samples, rate = np.nan_to_num(as_samples(audio), posinf=0, neginf=0), checked_rate(sample_rate)
    columns = samples[:, None] if samples.ndim == 1 else samples
    if not len(columns):
        raise RtsepError("The audio is empty. Give an array of (frames,) or (frames, channels).")
    if len(columns) <= 2 < columns.shape[1]:
        raise RtsepError(f"The audio has the shape {samples.shape}, not (frames, channels). Give audio.T.")
    chosen = load_preset(preset).overridden(settings, with_model=model is not None, sources=sources, latency=latency)
    chosen = with_suitable_sources(chosen, ()) if model is None else chosen
    chosen = counted(chosen, to_mono(columns[: COUNTING_SECONDS * rate]), rate)
    known, channels = as_model(chosen.model if model is None else model), columns.shape[1]
    engines = file_engines(rate, chosen.settings, known, channels, sides=0, best=best)
    names, delay = engines[0].names, max(engine.latency for engine in engines)
    setup = chosen.mixer.routed("stereo", (1, 2), names)
    controls = Controls(setup, names, frozen=engines[0].frozen, inputs=channels, spares=engines[0].spares)

    def play() -> Iterator[Floats]:
        return (columns[start : start + BLOCK_FRAMES] for start in range(0, len(columns), BLOCK_FRAMES))

    stems, done = np.empty((len(names), *columns.shape), np.float32), 0
    for processor, blocks in by_track([Chain(engine, controls, remix=True) for engine in engines], play(), play):
        for _, block in render(functools.partial(processor.process, stems=True), blocks, delay):
            stems[:, done : done + len(block)], done = block.swapaxes(0, 1), done + len(block)
    return {name: stem.reshape(samples.shape) for name, stem in zip(names, stems, strict=True)}
