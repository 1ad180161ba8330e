"""Storing a session's mixer and MIDI map as a preset."""

import dataclasses
import itertools
from pathlib import Path
from typing import TYPE_CHECKING

from rtsep.config.preset import Preset, save_preset
from rtsep.mixer.controls import Control

if TYPE_CHECKING:
    from rtsep.live.session import Session


class PresetKeeper:
    """With no path given, the first save picks a name that is free, and later ones keep it."""

    def __init__(self, preset: Preset, session: "Session", path: Path | None) -> None:
        self._preset, self._session, self._path = preset, session, path

    def save(self) -> Path:
        controls, midi_map = self._session.controls, self._session.learner.surface.map
        settings = dataclasses.replace(self._preset.settings, adapt=not controls[Control("freeze")])
        names = (Path(f"mix-{number}.toml") for number in itertools.count(1))
        self._path = self._path or next(name for name in names if not name.exists())
        now = dataclasses.replace(self._preset, settings=settings, mixer=controls.to_setup(), midi=midi_map)
        save_preset(now, self._path)
        return self._path
