"""Fill the tables of docs/settings.md from the declarations: `python -m tools.settings_page`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rtsep.cli.clips import MAX_CLIP_SECONDS
from rtsep.config import midi_map, preset
from rtsep.config.method_settings import MethodSettings
from rtsep.config.mixer_setup import MixerSetup, Strip
from rtsep.config.parameters import parameters
from rtsep.config.settings import MAX_COMPONENTS, MAX_SOURCES, Settings
from rtsep.midi import automation
from rtsep.samples import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS
from rtsep.sources.model_file import MAX_STORED_SOURCES
from rtsep.sources.source import MAX_NAME_LENGTH, MAX_TEMPLATES

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"

_REGION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(page: str) -> str:
    tables = _tables()
    return _REGION.sub(lambda region: region[1] + tables[region[2]] + region[3], page)


def _tables() -> dict[str, str]:
    methods = list(parameters(MethodSettings))
    engine = [key for key in parameters(Settings) if key not in methods]
    engine.append(methods.pop(methods.index("phase_threshold")))  # the one of them that streams
    descriptions = [(f"`{name}`", preset.load_preset(name).description) for name in preset.built_in_presets()]
    limits = [
        ("Sources", f"{MAX_SOURCES}; {MAX_COMPONENTS} in a blind block or whole-file run"),
        ("Input channels", f"{MAX_CHANNELS}"),
        ("Sample rate", f"{LOWEST_RATE:,} to {HIGHEST_RATE:,} Hz"),
        ("A model", f"{MAX_STORED_SOURCES} sources of {MAX_TEMPLATES} templates each"),
        ("A source's name", f"{MAX_NAME_LENGTH} characters"),
        ("A clip to learn from", f"its first {MAX_CLIP_SECONDS} s are used"),
        ("A preset", f"{preset.MAX_BYTES >> 20} MiB, and {midi_map.MAX_BINDINGS} entries in its MIDI map"),
        ("An automation file", f"{automation.MAX_BYTES >> 20} MiB"),
    ]
    return {
        "presets": _table(("Preset", "For"), descriptions),
        "engine": _declared(Settings, engine),
        "methods": _declared(Settings, methods),
        "mixer": _declared(MixerSetup),
        "strip": _declared(Strip),
        "midi": _declared(midi_map.MidiMap),
        "binding": _declared(midi_map.Binding),
        "limits": _table(("What", "Limit"), limits),
    }


def _declared(table: Any, keys: Sequence[str] = ()) -> str:
    rows = []
    for key in keys or parameters(table):
        parameter = parameters(table)[key]
        rows.append((f"`{key}`", _default(getattr(table, key), parameter.allowed), parameter.allowed, parameter.help))
    return _table(("Key", "Default", "Takes", "Meaning"), rows)


def _default(value: Any, allowed: str) -> str:
    if value is None:
        return "auto" if allowed.endswith("or auto") else ""
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
