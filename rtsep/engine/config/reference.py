"""The declared settings in words, for `rtsep settings` and the manual's tables."""

from typing import Any, NamedTuple

from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.method_settings import MethodSettings
from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.config.settings import Settings


class Entry(NamedTuple):
    key: str
    default: str  # as a user would write it; empty if there is none
    allowed: str
    help: str


class Section(NamedTuple):
    title: str  # what its settings are for, and where they are written
    entries: list[Entry]


def sections() -> dict[str, Section]:
    """Every setting that a preset can hold, by the name of its table in docs/reference/settings.md."""
    whole_file_only = parameters(MethodSettings).keys() - {"phase_threshold"}  # the one of them that streams
    settings = _entries(Settings)
    engine = [entry for entry in settings if entry.key not in whole_file_only]
    engine.sort(key=lambda entry: entry.key in parameters(MethodSettings))
    methods = [entry for entry in settings if entry.key in whole_file_only]
    return {
        "engine": Section("The engine: after --set, or under [settings] in a preset", engine),
        "methods": Section("Block and whole-file runs only: after --set, or under [settings]", methods),
        "mixer": Section("The mixer: under [mixer] in a preset", _entries(MixerSetup)),
        "strip": Section("Each source: under [mixer.sources.NAME] in a preset", _entries(Strip)),
        "midi": Section("MIDI: under [midi] in a preset", _entries(MidiMap)),
        "binding": Section("Each MIDI control: in an entry of map, under [midi]", _entries(Binding)),
    }


def _entries(table: Any) -> list[Entry]:
    return [
        Entry(key, _as_written(getattr(table, key), parameter.allowed), parameter.allowed, parameter.help)
        for key, parameter in parameters(table).items()
    ]


def _as_written(default: Any, allowed: str) -> str:
    if default is None:
        return "auto" if allowed.endswith("or auto") else ""
    return f"{default:g}" if isinstance(default, float) else str(default).lower()
