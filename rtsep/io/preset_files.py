"""Preset files: finding, reading and writing them, as TOML."""

import dataclasses
import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from rtsep.engine.config.declarations import changed, parameters
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup, non_defaults
from rtsep.engine.config.preset import Preset, one_or_several
from rtsep.engine.config.settings import Settings
from rtsep.engine.config.start import Start
from rtsep.errors import RtsepError, suggestion
from rtsep.io.atomic import whole_or_nothing

VERSION = 4
MAX_BYTES = 1 << 20

_KEYS = {"version": int, "description": str, "model": str, "settings": dict, "mixer": dict, "midi": dict, "start": dict}
_KINDS = {int: "a whole number", str: "text in quotes", dict: "a table"}
_BACKSLASH_REMEDY = "In double quotes, backslashes (\\) are escapes: write / instead, or use single quotes."


def load_preset(preset: str | os.PathLike[str] | Preset | None) -> Preset:
    """Read a built-in preset by name, or a file. None gives the defaults."""
    if preset is None:
        return Preset()
    if isinstance(preset, Preset):
        return preset
    path = find_preset(preset)
    text = preset_text(path)
    try:
        return dataclasses.replace(_from_table(tomllib.loads(text), path.parent), origin=path)
    except RtsepError as error:
        raise RtsepError(f"In the preset {path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise RtsepError(f"The preset {path} is not valid TOML: {error}. {_toml_remedy(text, error)}") from None


def save_preset(preset: Preset, path: str | os.PathLike[str]) -> None:
    """Write a preset, leaving out the settings that have their defaults."""
    models = [_as_seen_from(Path(path).parent, model) for model in preset.models]
    table = {
        "version": VERSION,
        "description": preset.description,
        "model": models if len(models) > 1 else "".join(models),
        "settings": non_defaults(preset.settings),
        "mixer": preset.mixer.to_table(),
        "midi": preset.midi.to_table(),
        "start": preset.start and preset.start.to_table(),
    }
    with whole_or_nothing(path) as temporary:
        temporary.write_text(tomli_w.dumps({key: value for key, value in table.items() if value}), encoding="utf-8")


def built_in_presets() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "presets" if (package / "presets").is_dir() else package.parent / "presets"  # in a checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_preset(name: str | os.PathLike[str]) -> Path:
    """The file that `--preset` means. A built-in name wins over a file of that name, which is `./name`."""
    if not isinstance(name, str | os.PathLike):
        raise RtsepError(f"A preset is a name or a file, not {type(name).__name__}.")
    built_in = built_in_presets()
    if isinstance(name, str) and name in built_in:
        return built_in[name]
    if os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return Path(name)
    remedy = suggestion(str(name), built_in) or f" Give a TOML file, or one of {', '.join(built_in)}."
    raise RtsepError(f"There is no preset or file {os.fspath(name)!r}.{remedy}")


def preset_text(path: Path) -> str:
    """A preset file's text, however its editor marked the encoding and ended the lines."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RtsepError(f"Cannot read the preset {path}: {error.strerror}. Give a TOML file.") from None
    if len(data) > MAX_BYTES:
        raise RtsepError(f"{path} is over {MAX_BYTES >> 20} MiB, too large to be a preset. Give a TOML file.")
    try:
        text = data.decode(json.detect_encoding(data))  # Windows PowerShell redirects text as UTF-16
        if "\0" in text:
            raise UnicodeError
    except UnicodeError:
        raise RtsepError(f"The preset {path} is not Unicode text. Give a TOML file, saved as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _toml_remedy(text: str, error: Exception) -> str:
    line = re.search(r"at line (\d+)", str(error))
    faulty = text.split("\n")[int(line[1]) - 1] if line else text
    if re.search(r'"[^"\n]*\\', faulty):
        return _BACKSLASH_REMEDY
    return "Retype its no-break spaces." if "\xa0" in text else "`rtsep presets upmix` prints an example."


def _from_table(table: dict[str, Any], folder: Path) -> Preset:
    version = table.get("version", VERSION)
    if type(version) is not int or version < 1:
        raise RtsepError(f"version cannot be {version!r}: give {VERSION}.")
    if version > VERSION:
        raise RtsepError(f"its version is {version}, and this rtsep reads up to version {VERSION}. Upgrade rtsep.")
    for key, value in table.items():
        _check_key(key, value)
    preset = Preset(
        description=table.get("description", ""),
        settings=changed(Settings(), table.get("settings", {})),
        mixer=MixerSetup.from_table(table.get("mixer", {})),
        midi=MidiMap.from_table(table.get("midi", {})),
        start=Start.from_table(table["start"]) if "start" in table else None,
    )
    named = table.get("model", [])
    models = [_model_path(name, folder) for name in (named if isinstance(named, list) else [named]) if name]
    return dataclasses.replace(preset, model=one_or_several(models))


def _model_path(name: str, folder: Path) -> Path:
    if any(character < " " for character in name):
        raise RtsepError(f"model cannot be {name!r}. {_BACKSLASH_REMEDY}")
    return folder.absolute() / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (Path's raises on an unknown user)


def _check_key(key: str, value: Any) -> None:
    if key in parameters(Settings):
        raise RtsepError(f"{key} belongs under a line that says [settings]. Move it there.")
    if key not in _KEYS:
        remedy = suggestion(key, [*_KEYS, *parameters(Settings)]) or f" The keys are {', '.join(_KEYS)}."
        raise RtsepError(f"There is no key {key!r}.{remedy}")
    values = value if key == "model" and isinstance(value, list) else [value]
    if not all(isinstance(each, _KEYS[key]) for each in values):
        raise RtsepError(f"{key} cannot be {value!r}: give {_KINDS[_KEYS[key]]}.")


def _as_seen_from(folder: Path, model: Path) -> str:
    """A relative path where the model is in the preset's folder, so that the two can be moved together."""
    folder, model = folder.resolve(), model.resolve()
    return (model.relative_to(folder) if model.is_relative_to(folder) else model).as_posix()
