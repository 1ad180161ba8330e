"""A stream with its settings and sources. `rtsep.Separator` is its public face."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings, check_streamable
from rtsep.engine.nmf.dictionary import END, FIRST, build_atoms, equalised_templates
from rtsep.engine.samples import MAX_CHANNELS, checked_rate
from rtsep.engine.sources.library import Library, make_library, stored_source
from rtsep.engine.sources.profile import NONE, note_name_in
from rtsep.engine.sources.selection import select_sources, spare_names
from rtsep.engine.sources.source import MAX_TEMPLATES, Source, check_names
from rtsep.engine.stream.hop import link_stream, push
from rtsep.engine.stream.setup import make_stream
from rtsep.engine.stream.state import Stream
from rtsep.engine.stream.strips import WHOLE
from rtsep.engine.stream.timing import choose_timing
from rtsep.errors import RtsepError

_OWN_AFTER_SECONDS = 0.3


class Engine:
    def __init__(
        self,
        sample_rate: int,
        settings: Settings,
        model: Iterable[Source] | None = None,
        channels: int = 1,
        *,
        sides: int = 0,
    ) -> None:
        """It also gives what an upmix needs for so many `sides`: pairs of loudspeakers, 1 or 2."""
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
        self._sides: int = sides
        self.reset()

    def __setstate__(self, members: dict[str, Any]) -> None:
        self.__dict__.update(members)
        link_stream(self.stream)  # this may be the first one in its process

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
        return bool(self.stream.controls.frozen)

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self.stream.controls.frozen = bool(value)

    @property
    def can_self_teach(self) -> bool:
        rows = self.stream.strips.chosen
        is_open = not self.library.profiles["learned"][rows[rows != NONE]].all()
        return self.settings.self_teach and not self.frozen and is_open

    def separate(self, block: Floats) -> Floats:
        """C-contiguous (frames, channels) -> (frames, sources, signals), delayed by `latency`."""
        stems = np.empty((len(block), len(self.names), self.signals), np.float32)
        push(self.stream, block, stems)
        return stems

    def sources_now(self) -> list[Source | None]:
        """What each strip plays at present, before any adaptation or self-teaching, or None if it is off."""
        rows = zip(self.stream.strips.chosen.tolist(), self.names, strict=True)
        return [None if row == NONE else stored_source(self.library, row, name) for row, name in rows]

    def own_sources(self, *, self_taught: bool = True) -> tuple[Source, ...]:
        """Each strip's own source, with its templates as adapted or self-taught so far, and its place as last heard."""
        starts = self.library.start_rows[:, self.stream.texture.kind[0]]
        lessons = np.array([source.lesson for source in self.library.strip_sources])
        own, strips = np.where(lessons != NONE, lessons, starts), self.stream.strips
        rows = enumerate(np.where(self_taught & (own == strips.chosen), strips.playing, own).tolist())
        return tuple(adapted_source(self.stream, strip, row, self.names[strip]) for strip, row in rows if row != NONE)


def adapted_source(stream: Stream, strip: int, row: int, name: str) -> Source:
    """A row of the library, as the strip has played it. A borrowed template that was played enough is now its own."""
    source = stored_source(stream.library, row, name)
    factorizer = stream.factorizer
    covariances = stream.space.covariances
    slot = _slots(stream).get((strip, row, stream.library.profiles[row]["revision"]))
    if slot is None:
        return source
    span = slice(*factorizer.dictionary.template_span[slot])
    is_kept = factorizer.adaptation.heard_seconds[span] > _OWN_AFTER_SECONDS
    is_kept[: len(source.notes)] = True
    kept = np.flatnonzero(is_kept)[:MAX_TEMPLATES]
    has_moved = stream.strips.playing[strip] == row and covariances.steps[strip] > 0
    return replace(
        source,
        templates=equalised_templates(factorizer.dictionary, slot)[kept],
        notes=stream.strips.notes[span][kept],
        spatial_covariance=covariances.now[strip].astype(np.float32) if has_moved else source.spatial_covariance,
    )


def carry_over(old: Stream, new: Stream) -> None:
    """Give a new stream the templates that another, with the same library, has adapted."""
    before, after, old_slots = old.factorizer.dictionary, new.factorizer.dictionary, _slots(old)
    for held, slot in _slots(new).items():
        if held not in old_slots:
            continue
        old_span, span = slice(*before.template_span[old_slots[held]]), slice(*after.template_span[slot])
        old_atoms, atoms = (
            slice(ends[0, FIRST], ends[-1, END]) for ends in (before.atom_span[old_span], after.atom_span[span])
        )
        after.W[span] = before.W[old_span]
        after.M[atoms] = before.M[old_atoms]
        after.eq[slot] = before.eq[old_slots[held]]
        new.factorizer.adaptation.heard_seconds[span] = old.factorizer.adaptation.heard_seconds[old_span]
        for template in range(span.start, span.stop):
            build_atoms(after, template)


def _slots(stream: Stream) -> dict[tuple[int, ...], int]:
    """The slots that are whole, by their strip, row and revision."""
    whole = ((slot, held) for slot, held in enumerate(stream.strips.slots) if held.cursor == WHOLE)
    return {(held.strip, held.row, held.revision): slot for slot, held in whole}
