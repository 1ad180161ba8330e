"""A show on disk: a preset and, once a strip has been taught or renamed, a model beside it."""

import dataclasses
import itertools
import os
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import platformdirs

from rtsep.engine.config.preset import Preset
from rtsep.hosts.live.saved_strips import SavedStrips
from rtsep.io.atomic import all_or_nothing
from rtsep.io.locks import InUseError, locked, was_abandoned
from rtsep.io.preset_files import save_preset


class ShowFile:
    """With no `path`, it takes the first of `names` that is free. A model never replaces an earlier run's."""

    def __init__(self, names: Callable[[], Iterator[Path]], path: Path | None = None) -> None:
        self.claim = ExitStack()  # on a new name. A kill leaves the lock's file behind, and the next run finds it.
        self._names, self._path = names, path
        self._model_path: Path | None = None
        self._preset: Preset | None = None  # what the files hold
        self._strips: SavedStrips | None = None

    def write(self, preset: Preset, strips: SavedStrips | None) -> Path:
        with ExitStack() as claim, ExitStack() as models_claim:
            path, model_path = self._path or _claim_free(self._names(), claim), self._model_path
            with all_or_nothing():
                if strips:
                    wanted = path.with_name(f"{path.stem}-taught.npz")
                    model_path = model_path or _claim_free(_numbered(wanted), models_claim)
                    preset = dataclasses.replace(strips.applied_to(preset), model=model_path)
                    if strips is not self._strips or not model_path.exists():
                        strips.model.save(model_path)
                if preset != self._preset or not path.exists():
                    save_preset(preset, path)
            self._path, self._model_path, self._preset, self._strips = path, model_path, preset, strips
            self.claim.push(claim.pop_all())
        return path


def mix_names() -> Iterator[Path]:
    return (Path(f"mix-{number}.toml") for number in itertools.count(1))


def own_names() -> Iterator[Path]:
    return _numbered(_shows_folder() / f"{time.strftime('%Y-%m-%d-%H%M%S')}.toml")


def temporary_names() -> Iterator[Path]:
    return _numbered(Path(tempfile.gettempdir(), f"rtsep-show-{secrets.token_hex(8)}.toml"))


def recovery_advice(preset: Preset) -> list[str]:
    """For each run that was killed with its show in rtsep's own folder, once."""
    shows = []
    with suppress(OSError):
        shows = [path for path in sorted(_shows_folder().glob("*.toml")) if was_abandoned(path)]
    return [
        f"An earlier run was cut off. To carry on from it, start with {preset_flag(path)}"
        for path in shows
        if not preset.is_from(path)
    ]


def preset_flag(path: Path) -> str:
    return f'--preset "{path}"' if " " in str(path) else f"--preset {path}"


def _shows_folder() -> Path:
    return platformdirs.user_state_path("rtsep") / "shows"


def _numbered(path: Path) -> Iterator[Path]:
    return itertools.chain([path], (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2)))


def _claim_free(names: Iterator[Path], stack: ExitStack) -> Path:
    """The first that no file has and no other run has claimed."""
    while True:
        with suppress(InUseError), ExitStack() as claim:
            if not os.path.lexists(path := next(names)):
                claim.enter_context(locked(path))
                if not os.path.lexists(path):
                    stack.push(claim.pop_all())
                    return path
