"""The streaming separator, as Python programs see it."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Floats
from rtsep.engine.method_settings import check_streamable
from rtsep.engine.parameters import changed
from rtsep.engine.preset import Preset, load_preset
from rtsep.engine.settings import Settings
from rtsep.engine.stream import FROZEN, Stream, push
from rtsep.engine.stream_setup import make_stream
from rtsep.errors import RtsepError
from rtsep.factorization.dictionary import coloured_templates
from rtsep.samples import as_samples, checked_rate
from rtsep.sources.model import Model
from rtsep.sources.selection import select_sources
from rtsep.sources.source import Source

MAX_CHANNELS = 64


class Separator:
    """Splits a stream of audio into sources, each of which keeps its place for the whole stream.

    Blocks of any length give the same samples as one long call. Not safe to call from two threads at once.

    Args:
        sample_rate: In hertz.
        sources: A number from 2 to 8, or names: those of the model, factory instruments, or "rest".
        preset: A built-in preset's name, or a TOML file. The other arguments override it.
        model: What `rtsep.learn` returned, or its file.
        latency: "low" (at most 12 ms), "normal" (35 ms) or "high" (150 ms).
        channels: How many the input has. All are separated by the same masks.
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
        self._sample_rate = checked_rate(sample_rate)
        if not isinstance(channels, Integral) or not 1 <= channels <= MAX_CHANNELS:
            raise RtsepError(f"Cannot separate {channels!r} channels: give from 1 to {MAX_CHANNELS}.")
        self._channels: int = int(channels)
        chosen = load_preset(preset)
        given = {key: value for key, value in (("sources", sources), ("latency", latency)) if value is not None}
        from_model = {} if model is None else {"sources": None}  # in place of the preset's
        self._settings: Settings = changed(chosen.settings, {**from_model, **(settings or {}), **given})
        check_streamable(self._settings)
        model = chosen.model if model is None else model
        known = model if model is None or isinstance(model, Model) else Model.load(model)
        self._specs: tuple[Source, ...] = select_sources(self._settings.sources, known)
        self._stream: Stream = make_stream(self._settings, self._specs, self._sample_rate, self._channels)
        self._flat: bool = self._channels == 1

    @property
    def sample_rate(self) -> int:
        return self._sample_rate

    @property
    def sources(self) -> tuple[str, ...]:
        """The sources' names, in the order of the output's columns."""
        return tuple(source.name for source in self._specs)

    @property
    def latency(self) -> int:
        """The output's delay, in samples."""
        return self._stream.rtisi.delay + self._stream.hop - 1

    @property
    def frozen(self) -> bool:
        """Set this to stop the templates from adapting."""
        return bool(self._stream.controls[FROZEN])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self._stream.controls[FROZEN] = bool(value)

    def process(self, block: ArrayLike) -> Floats:
        """Separate the next samples: (frames,) gives (frames, sources), delayed by `latency`.

        (frames, channels) gives (frames, sources, channels). Full scale is 1, or that of an int16 or int32 array.
        """
        samples = as_samples(block)
        columns = samples[:, None] if samples.ndim == 1 else samples
        if columns.shape[1] != self._channels:
            raise RtsepError(
                f"This separator takes {self._channels}-channel audio, not a block of shape {samples.shape}. "
                "Give (frames, channels), and set `channels` to match."
            )
        self._flat = samples.ndim == 1
        stems = np.empty((len(columns), len(self._specs), self._channels), np.float32)
        push(self._stream, columns, stems)
        return stems[:, :, 0] if self._flat else stems

    def flush(self) -> Floats:
        """Return the last `latency` samples, by processing that much silence."""
        return self.process(np.zeros(self.latency if self._flat else (self.latency, self._channels), np.float32))

    def reset(self) -> None:
        """Forget all audio and all adaptation, as if newly made."""
        self._stream = make_stream(self._settings, self._specs, self._sample_rate, self._channels)

    def model(self) -> Model:
        """The sources, with their templates as adapted so far."""
        sources = self._sources_now()
        ends = np.cumsum([len(source.templates) for source in sources])
        adapted = zip(sources, np.split(coloured_templates(self._stream.dictionary), ends[:-1]), strict=True)
        return Model(tuple(dataclasses.replace(source, templates=W, with_drums=None) for source, W in adapted))

    def _sources_now(self) -> list[Source]:
        return [source.with_drums or source if self._stream.has_drums else source for source in self._specs]
