"""A stream with its settings and sources. `rtsep.Separator` is its public face."""

from numbers import Integral

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings, check_streamable
from rtsep.engine.samples import MAX_CHANNELS, checked_rate
from rtsep.engine.sources.library import Library, make_library, stored_source
from rtsep.engine.sources.model import Model
from rtsep.engine.sources.profile import NONE, note_name_in
from rtsep.engine.sources.selection import select_sources, spare_names
from rtsep.engine.sources.source import Source, check_names
from rtsep.engine.stream.adapted import adapted_source, carry_over
from rtsep.engine.stream.hop import FROZEN, push
from rtsep.engine.stream.setup import make_stream
from rtsep.engine.stream.state import Stream
from rtsep.engine.stream.timing import choose_timing
from rtsep.errors import RtsepError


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
        sources = select_sources(settings.sources, model)
        spares = spare_names(settings.spare, [source.name for source in sources])
        self.names: tuple[str, ...] = (*(source.name for source in sources), *spares)
        self.spares: int = len(spares)
        self.library: Library = make_library(sources, spares)
        self._sides: bool = sides
        self.reset()

    def reset(self) -> None:
        """What the strips were taught stays."""
        timing = choose_timing(self.settings, self.sample_rate)
        self.stream: Stream = make_stream(
            self.settings, timing, self.library, self.sample_rate, self.channels, sides=self._sides
        )
        self.fill_strips()

    def fill_strips(self) -> None:
        """Before any audio: give each strip at once what the library has chosen for it."""
        self.separate(np.empty((0, self.channels), np.float32))

    def change_rate(self, sample_rate: int) -> None:
        """Start again with the templates as they have adapted, which suit any rate since bands are fixed in hertz."""
        self.sample_rate, before = checked_rate(sample_rate), self.stream
        self.reset()
        carry_over(before, self.stream)

    def rename(self, strip: int, name: str) -> None:
        check_names(names := (*self.names[:strip], name, *self.names[strip + 1 :]))
        self.names = names
        note_name_in(self.library.named[strip], name)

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
        stems = np.empty((len(block), len(self.names), self.signals), np.float32)
        push(self.stream, block, stems)
        return stems

    def sources_now(self) -> list[Source | None]:
        """What each strip plays at present, before any adaptation, or None if it is off."""
        rows = zip(self.stream.cast.playing.tolist(), self.names, strict=True)
        return [None if row == NONE else stored_source(self.library, row, name) for row, name in rows]

    def model(self) -> Model:
        """Each strip's own source, with its templates as adapted so far, and its place as last heard."""
        rows = enumerate(self.library.own[:, self.stream.texture.kind[0]].tolist())
        return Model(
            tuple(adapted_source(self.stream, strip, row, self.names[strip]) for strip, row in rows if row != NONE)
        )
