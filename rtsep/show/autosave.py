"""Saving the show as soon as a strip is taught or renamed, so that a crash loses no soundcheck."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from rtsep.atomic import free_path, real_path
from rtsep.config.preset import Preset
from rtsep.errors import RtsepError
from rtsep.live.lineup import edition, own_sources
from rtsep.live.preset_keeper import PresetKeeper
from rtsep.locks import locked, was_abandoned

if TYPE_CHECKING:
    from rtsep.live.session import Session

_LOOK_SECONDS = 1.0


def shows_folder() -> Path:
    return platformdirs.user_state_path("rtsep") / "shows"


def recovery_advice(preset: Preset) -> list[str]:
    """For each run that was killed after a soundcheck, once."""
    shows = []
    with suppress(OSError):
        shows = [path for path in sorted(shows_folder().glob("*.toml")) if was_abandoned(path)]
    return [
        f"An earlier run was cut off. To get its soundcheck back, start with --preset {_quoted(path)}"
        for path in shows
        if not (preset.origin and real_path(preset.origin) == real_path(path))
    ]


class Autosave:
    """To the files that the user named for the show's end. With no preset among them, also to rtsep's own folder."""

    def __init__(self, preset: Preset, session: "Session", users: PresetKeeper | None, model: Path | None) -> None:
        self._session, self._model = session, model
        self._own_path = None if users else free_path(shows_folder() / f"{time.strftime('%Y-%m-%d-%H%M%S')}.toml")
        self._keeper = users or PresetKeeper(preset, session, self._own_path)
        self._model_edition = edition(session.chain)
        self._saved: Path | None = None
        self._trouble = ""
        self._claim = ExitStack()
        self._stopping = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, name="rtsep autosave", daemon=True)
        with self._claim:
            thread.start()
            try:
                yield
            finally:
                self._stopping.set()
                thread.join()
                self._look()
                if self._saved and self._own_path:
                    self._session.notices.tell(f"To start from this soundcheck, add --preset {_quoted(self._saved)}")

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            self._look()

    def _look(self) -> None:
        if not self._keeper.has_lessons:
            return
        try:
            with ExitStack() as saves:  # each is tried, even if the other fails
                saves.callback(self._save_show)
                self._save_model()
        except RtsepError as error:
            if str(error) != self._trouble:
                self._session.notices.append(f"The soundcheck is not being saved. {error}")
            self._trouble = str(error)
        else:
            self._trouble = ""

    def _save_model(self) -> None:
        if self._model and edition(self._session.chain) != self._model_edition:
            now, model = own_sources(self._session.chain)
            model.save(self._model)
            self._model_edition = now

    def _save_show(self) -> None:
        if self._saved:
            self._keeper.save(if_changed=True)
            return
        with ExitStack() as claim:
            if self._own_path:  # a kill leaves the lock's file behind, and the next run finds it
                claim.enter_context(locked(self._own_path))
            self._saved = self._keeper.save()
            self._claim.push(claim.pop_all())
        self._session.notices.tell(f"From now on, the show is saved as you go, in {self._saved}")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
