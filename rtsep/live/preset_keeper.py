"""Storing a session as a preset: its mixer, its MIDI map and, in a model beside it, what the strips were taught."""

import dataclasses
import itertools
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from rtsep.atomic import all_or_nothing, free_path
from rtsep.config.preset import Preset, save_preset
from rtsep.live.lineup import Lineup, edition, with_present_mix

if TYPE_CHECKING:
    from rtsep.live.session import Session


class PresetKeeper:
    """With no path given, the first save picks a name that is free, and later ones keep it. Any thread may save.

    The model always gets a name that was free, so no earlier soundcheck is ever replaced.
    """

    def __init__(self, preset: Preset, session: "Session", path: Path | None) -> None:
        self._preset, self._session, self._path = preset, session, path
        self._lock = threading.Lock()
        self._first_edition = edition(session.chain)
        self._lineup: Lineup | None = None  # what the model's file holds
        self._model_path: Path | None = None
        self._saved: Preset | None = None

    @property
    def has_lessons(self) -> bool:
        """Whether a strip has been taught or renamed, so that the preset needs a model of its own."""
        return bool(self._lineup) or edition(self._session.chain) != self._first_edition

    def save(self, *, if_changed: bool = False) -> Path:
        with self._lock:
            names = (Path(f"mix-{number}.toml") for number in itertools.count(1))
            path = self._path = self._path or next(name for name in names if not name.exists())
            preset, lineup = self._present()
            model_path = self._model_path
            with all_or_nothing():
                if lineup:
                    model_path = model_path or free_path(path.with_name(f"{path.stem}-taught.npz"))
                    preset = dataclasses.replace(lineup.applied_to(preset), model=model_path)
                    if lineup is not self._lineup or not model_path.exists():
                        lineup.model.save(model_path)
                if not if_changed or preset != self._saved:
                    save_preset(preset, path)
            self._saved, self._lineup, self._model_path = preset, lineup, model_path
            return path

    def _present(self) -> tuple[Preset, Lineup | None]:
        session, lineup = self._session, self._lineup
        with session.naming:
            if self.has_lessons and not (lineup and lineup.edition == edition(session.chain)):
                lineup = Lineup(session.chain)
            return with_present_mix(self._preset, session.chain, session.learner.surface.map), lineup
