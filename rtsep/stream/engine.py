"""A stream with its settings and sources. `rtsep.Separator` is its public face."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from rtsep.arrays import Floats
from rtsep.config.settings import Settings, check_streamable
from rtsep.errors import RtsepError
from rtsep.nmf.dictionary import build_atoms, equalised_templates
from rtsep.samples import MAX_CHANNELS, checked_rate
from rtsep.sources.coverage import adapted, completed
from rtsep.sources.model import Model
from rtsep.sources.selection import select_sources
from rtsep.sources.source import Source
from rtsep.stream.hop import FROZEN, Stream, push
from rtsep.stream.places import places_found
from rtsep.stream.setup import make_stream
from rtsep.stream.timing import choose_timing


class Engine:
    def __init__(
        self,
        sample_rate: int,
        settings: Settings,
        model: Model | None = None,
        channels: int = 1,
        *,
        sides: bool = False,
    ) -> None:
        """With `sides`, it also gives what an upmix needs."""
        self.sample_rate: int = checked_rate(sample_rate)
        if not isinstance(channels, Integral) or not 1 <= channels <= MAX_CHANNELS:
            raise RtsepError(f"Cannot separate {channels!r} channels: give from 1 to {MAX_CHANNELS}.")
        check_streamable(settings)
        self.channels: int = int(channels)
        self.settings: Settings = settings
        lineup = select_sources(settings.sources, model)
        self.sources: tuple[Source, ...] = tuple(completed(source, lineup) for source in lineup)
        self.names: tuple[str, ...] = tuple(source.name for source in self.sources)
        self._sides: bool = sides
        self.reset()

    def reset(self) -> None:
        timing = choose_timing(self.settings, self.sample_rate)
        self.stream: Stream = make_stream(
            self.settings, timing, self.sources, self.sample_rate, self.channels, sides=self._sides
        )

    def change_rate(self, sample_rate: int) -> None:
        """Start again with the templates as they have adapted, which suit any rate since bands are fixed in hertz."""
        self.sample_rate, before = checked_rate(sample_rate), self.stream
        self.reset()
        for old, new in zip(before.factorizers, self.stream.factorizers, strict=True):
            new.adaptation.heard_seconds[:] = old.adaptation.heard_seconds
            for name in ("W", "M", "eq"):
                np.copyto(getattr(new.dictionary, name), getattr(old.dictionary, name))
            for template in range(len(new.dictionary.W)):
                build_atoms(new.dictionary, template)

    @property
    def latency(self) -> int:
        return self.stream.timing.latency

    @property
    def signals(self) -> int:
        """For each source: its channels, and with sides the others of `mixer.signals`."""
        return len(self.stream.finished)

    @property
    def scene(self) -> int:
        return int(self.stream.texture.scene[0])

    @property
    def frozen(self) -> bool:
        return bool(self.stream.controls[FROZEN])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self.stream.controls[FROZEN] = bool(value)

    def separate(self, block: Floats) -> Floats:
        """C-contiguous (frames, channels) -> (frames, sources, signals), delayed by `latency`."""
        stems = np.empty((len(block), len(self.sources), self.signals), np.float32)
        push(self.stream, block, stems)
        return stems

    def sources_now(self) -> list[Source]:
        """What each source stands for at present, since some follow the music's texture."""
        return [source.in_texture(self.stream.texture.kind[0]) for source in self.sources]

    def model(self) -> Model:
        """The sources, with their templates as adapted so far, and their places as last heard."""
        places, factorizer = places_found(self.stream.space.places), self.stream.factorizer
        sources = [replace(source, place=place) for source, place in zip(self.sources_now(), places, strict=True)]
        cuts = np.cumsum([len(source.templates) for source in sources])[:-1]
        templates = np.split(equalised_templates(factorizer.dictionary), cuts)
        return Model(tuple(map(adapted, sources, templates, np.split(factorizer.adaptation.heard_seconds, cuts))))
