"""The one owner of a show's saving: whatever the user has made is on disk within a second, or the run fails.

The show goes to the first place that will take it: the user's file, rtsep's own folder, or the temporary one.
"""

import dataclasses
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtsep.engine.config.preset import Preset
from rtsep.errors import RtsepError
from rtsep.hosts.live.polling import polling
from rtsep.hosts.live.saved_strips import SavedStrips, own_sources, revision, with_present_mix
from rtsep.hosts.live.session import Session
from rtsep.hosts.live.show_files import ShowFile, mix_names, own_names, preset_flag, temporary_names
from rtsep.io.preset_files import load_preset

_LOOK_SECONDS = 0.4
_FAILURES = (RtsepError, OSError, UnicodeError)  # the last: a path that TOML cannot hold

Snapshot = tuple[Preset, SavedStrips | None]


class PresetKeeper:
    """`path` and `model` are the files that the user named, if any. Any thread may save."""

    def __init__(self, preset: Preset, session: Session, path: Path | None, model: Path | None = None) -> None:
        self._preset, self._session, self._path, self._model = preset, session, path, model
        self._lock = threading.Lock()
        self._users, self._own, self._temporary = (
            ShowFile(mix_names, path),
            ShowFile(own_names),
            ShowFile(temporary_names),
        )
        self._first_revision = self._model_revision = revision(session.chain)
        self._strips: SavedStrips | None = None
        self._kept: Snapshot | None = self._snapshot()
        self._kept_in: Path | None = None
        self._troubles = {"model": "", "show": ""}

    def save(self) -> Path:
        """At the user's word. With no path given, the first save picks a name that is free, and later ones keep it."""
        with self._lock, self._users.claim:
            return self._users.write(*self._snapshot())

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Save every change. The user's files are also written at the end, unless the show never began."""
        if self._path and self._path.is_file() and not self._preset.is_from(self._path):
            self._set_aside(self._path)
        with self._own.claim, self._temporary.claim:
            has_ended = False
            try:
                with polling(self._look, _LOOK_SECONDS, "rtsep keeper"):
                    yield
                has_ended = True
            finally:
                self._look(is_last=has_ended)
        if self._kept_in and not self._path:
            self._session.notices.tell(f"To carry on from this show, add {preset_flag(self._kept_in)}")

    @property
    def written(self) -> list[Path]:
        """Those of the user's files that are up to date."""
        files = {"model": self._model, "show": self._path}
        return [path for what, path in files.items() if path and not self._troubles[what]]

    def check_outcome(self) -> None:
        """Raise if the show is nowhere, or a file that the user named was not written."""
        show = self._troubles["show"] if self._path or not self._kept_in else ""
        if trouble := show or self._troubles["model"]:
            raise RtsepError(trouble)

    def _snapshot(self) -> Snapshot:
        session, chain, start = self._session, self._session.chain, self._preset.start
        with session.naming:
            if revision(chain) != (self._strips.revision if self._strips else self._first_revision):
                self._strips = SavedStrips(chain)
            preset = with_present_mix(self._preset, chain, session.learner.surface.map)
        if start and (self._strips or start.strips or start.preset):
            start = dataclasses.replace(start, strips=start.strips + self._first_revision[1][len(start.strips) :])
        else:  # the settings still say how it started
            start = None
        return dataclasses.replace(preset, start=start), self._strips

    def _look(self, *, is_last: bool = False) -> None:
        with self._lock:
            now = self._snapshot()
            if self._model and (is_last or revision(self._session.chain) != self._model_revision):
                self._report("model", self._keep_model(self._model))
            if now != self._kept or (is_last and (self._path or self._kept_in)):
                before = self._kept_in
                self._report("show", self._keep_show(now))
                if self._kept_in != before and not (is_last or self._troubles["show"]):
                    self._session.notices.tell(f"From now on, the show is saved as you go, in {self._kept_in}")

    def _keep_show(self, snapshot: Snapshot) -> str:
        """Returns what went wrong, if anything did."""
        causes, self._kept_in = [], None
        for file in [self._users] * bool(self._path) + [self._own, self._temporary]:
            try:
                self._kept, self._kept_in = snapshot, file.write(*snapshot)
            except _FAILURES as error:
                causes.append(str(error))
                continue
            elsewhere = f" The show is saved elsewhere: start with {preset_flag(self._kept_in)}"
            return causes[0] + elsewhere if causes else ""
        self._kept = None  # so that every look tries again
        return f"The show is not saved. {causes[0]}"

    def _keep_model(self, path: Path) -> str:
        now, model = own_sources(self._session.chain)
        try:
            model.save(path)
        except _FAILURES as error:
            return str(error)
        self._model_revision = now
        return ""

    def _report(self, what: str, trouble: str) -> None:
        if trouble not in ("", self._troubles[what]):
            self._session.notices.append(trouble)
        self._troubles[what] = trouble

    def _set_aside(self, path: Path) -> None:
        """--force is about to replace this show, and may have been given for the sake of another file."""
        copy = ShowFile(own_names)
        with suppress(*_FAILURES), copy.claim:
            kept = copy.write(load_preset(path), None)
            self._session.notices.tell(f"This is a new show. The one that {path} held is now {preset_flag(kept)}")
