"""A stream with its settings and sources. `rtsep.Separator` is its public face."""

import dataclasses
from numbers import Integral

import numpy as np

from rtsep.arrays import Floats
from rtsep.config.settings import Settings, check_streamable
from rtsep.errors import RtsepError
from rtsep.nmf.dictionary import coloured_templates
from rtsep.samples import MAX_CHANNELS, checked_rate
from rtsep.sources.model import Model
from rtsep.sources.selection import select_sources
from rtsep.sources.source import Source
from rtsep.stream.hop import FROZEN, Stream, push
from rtsep.stream.setup import make_stream


class Engine:
    def __init__(self, sample_rate: int, settings: Settings, model: Model | None = None, channels: int = 1) -> None:
        self.sample_rate: int = checked_rate(sample_rate)
        if not isinstance(channels, Integral) or not 1 <= channels <= MAX_CHANNELS:
            raise RtsepError(f"Cannot separate {channels!r} channels: give from 1 to {MAX_CHANNELS}.")
        check_streamable(settings)
        self.channels: int = int(channels)
        self.settings: Settings = settings
        self.sources: tuple[Source, ...] = select_sources(settings.sources, model)
        self.names: tuple[str, ...] = tuple(source.name for source in self.sources)
        self.reset()

    def reset(self) -> None:
        self.stream: Stream = make_stream(self.settings, self.sources, self.sample_rate, self.channels)

    @property
    def latency(self) -> int:
        return self.stream.rtisi.delay + self.stream.hop - 1

    @property
    def frozen(self) -> bool:
        return bool(self.stream.controls[FROZEN])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self.stream.controls[FROZEN] = bool(value)

    def separate(self, block: Floats) -> Floats:
        """C-contiguous (frames, channels) -> (frames, sources, channels), delayed by `latency`."""
        stems = np.empty((len(block), len(self.sources), self.channels), np.float32)
        push(self.stream, block, stems)
        return stems

    def sources_now(self) -> list[Source]:
        """What each source stands for at present: a blind split follows whether there are drums."""
        return [source.with_drums or source if self.stream.has_drums else source for source in self.sources]

    def model(self) -> Model:
        """The sources, with their templates as adapted so far."""
        sources = self.sources_now()
        ends = np.cumsum([len(source.templates) for source in sources])
        adapted = zip(sources, np.split(coloured_templates(self.stream.dictionary), ends[:-1]), strict=True)
        return Model(tuple(dataclasses.replace(source, templates=W, with_drums=None) for source, W in adapted))
