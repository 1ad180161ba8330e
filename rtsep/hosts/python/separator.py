"""The streaming separator, as Python programs see it."""

import copy
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Floats
from rtsep.engine.config.preset import Preset
from rtsep.engine.samples import as_samples
from rtsep.engine.stream.engine import Engine
from rtsep.errors import RtsepError
from rtsep.io.model_file import Model, as_model
from rtsep.io.preset_files import load_preset


class Separator:
    """Splits a stream of audio into sources, each of which keeps its place for the whole stream.

    Blocks of any length give the same samples as one long call. Not safe to call from two threads at once.

    Args:
        sample_rate: In hertz.
        sources: A number from 2 to 8, or names: those of the model, factory instruments, or "rest".
        preset: A built-in preset's name, or a TOML file. The other arguments override it.
        model: What `rtsep.learn` returned, or its file.
        latency: "lowest" (at most 5 ms), "low" (12 ms), "normal" (35 ms) or "high" (70 ms).
        channels: How many the input has. Two are separated by position too; more share the same masks.
        settings: Any other settings, as for `--set`.

    Example:
        >>> separator = Separator(48000, sources=["bass", "drums", "other"])
        >>> separator.process(np.zeros(256)).shape
        (256, 3)
    """

    def __init__(
        self,
        sample_rate: int,
        *,
        sources: int | str | Sequence[str] | None = None,
        preset: str | os.PathLike[str] | Preset | None = None,
        model: str | os.PathLike[str] | Model | None = None,
        latency: str | None = None,
        channels: int = 1,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        chosen = load_preset(preset).overridden(
            settings, with_model=model is not None, sources=sources, latency=latency
        )
        self._engine = Engine(
            sample_rate, chosen.settings, as_model(chosen.model if model is None else model), channels
        )
        self._flat = self._engine.channels == 1

    def __copy__(self) -> "Separator":
        return copy.deepcopy(self)  # two that shared an engine would spoil each other's stream

    @property
    def sample_rate(self) -> int:
        return self._engine.sample_rate

    @property
    def sources(self) -> tuple[str, ...]:
        """The sources' names, in the order of the output's columns."""
        return self._engine.names

    @property
    def latency(self) -> int:
        """The output's delay, in samples."""
        return self._engine.latency

    @property
    def frozen(self) -> bool:
        """Set this to stop the templates from adapting."""
        return self._engine.frozen

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self._engine.frozen = value

    def process(self, block: ArrayLike) -> Floats:
        """Separate the next samples: (frames,) gives (frames, sources), delayed by `latency`.

        (frames, channels) gives (frames, sources, channels). Full scale is 1, or that of an int16 or int32 array.
        """
        samples = as_samples(block)
        columns = samples[:, None] if samples.ndim == 1 else samples
        if columns.shape[1] != self._engine.channels:
            raise RtsepError(
                f"This separator takes {self._engine.channels}-channel audio, not a block of shape {samples.shape}. "
                "Give (frames, channels), and set `channels` to match."
            )
        self._flat = samples.ndim == 1
        stems = self._engine.separate(columns)
        return stems[:, :, 0] if self._flat else stems

    def flush(self) -> Floats:
        """Return the last `latency` samples, by processing that much silence."""
        return self.process(np.zeros(self.latency if self._flat else (self.latency, self._engine.channels), np.float32))

    def reset(self) -> None:
        """Forget all audio and all adaptation, as if newly made."""
        self._engine.reset()

    def model(self) -> Model:
        """The sources, with their templates as adapted so far, and in stereo their places."""
        return Model(self._engine.own_sources())
