"""A preset: the engine's settings, a model, the mixer's state and a MIDI map."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtsep.engine.config.declarations import changed
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.config.settings import Settings
from rtsep.engine.config.start import Start


@dataclass(frozen=True)
class Preset:
    description: str = ""
    settings: Settings = field(default_factory=Settings)
    model: Path | tuple[Path, ...] | None = None
    mixer: MixerSetup = field(default_factory=MixerSetup)
    midi: MidiMap = field(default_factory=MidiMap)
    start: Start | None = None
    origin: Path | None = field(default=None, compare=False)  # the file that it was read from

    @property
    def models(self) -> tuple[Path, ...]:
        return self.model if isinstance(self.model, tuple) else (self.model,) if self.model else ()

    @property
    def files(self) -> tuple[Path, ...]:
        """All that a run reads for it."""
        return (self.origin, *self.models) if self.origin else self.models

    def is_from(self, path: Path | None) -> bool:
        return bool(path and self.origin and os.path.realpath(path) == os.path.realpath(self.origin))

    def overridden(self, settings: Mapping[str, Any] | None, *, with_model: bool, **chosen: Any) -> "Preset":
        """A copy with `settings` applied, and then those of `chosen` that are not None.

        A model given beside a preset brings its own sources, in place of the preset's.
        """
        changes: dict[str, Any] = {"sources": None} if with_model else {}
        changes |= {**(settings or {}), **{key: value for key, value in chosen.items() if value is not None}}
        return dataclasses.replace(self, settings=changed(self.settings, changes))


def one_or_several(models: Sequence[Path]) -> Path | tuple[Path, ...] | None:
    """The files as a preset's `model`."""
    return tuple(models) if len(models) > 1 else next(iter(models), None)
