"""Fill the tables of docs/reference/settings.md from the declarations: `python -m tools.settings_page`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtsep.cli.clips import MAX_CLIP_SECONDS
from rtsep.engine.config import midi_map, reference
from rtsep.engine.config.settings import MAX_COMPONENTS
from rtsep.engine.samples import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS
from rtsep.engine.sources.source import MAX_NAME_LENGTH, MAX_SOURCES, MAX_STORED_SOURCES, MAX_TEMPLATES
from rtsep.io import preset_files
from rtsep.io.midi import midi_file

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "settings.md"

_REGION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_LEAD_IN = re.compile(r"^(a (whole )?number from|one of) ")  # an error message needs these words, and a column does not


def filled(page: str) -> str:
    tables = _tables()
    return _REGION.sub(lambda region: region[1] + tables[region[2]] + region[3], page)


def _tables() -> dict[str, str]:
    descriptions = [
        (f"`{name}`", preset_files.load_preset(name).description) for name in preset_files.built_in_presets()
    ]
    limits = [
        ("Sources", f"{MAX_SOURCES}; {MAX_COMPONENTS} in a blind block or whole-file run"),
        ("Input channels", f"{MAX_CHANNELS}"),
        ("Sample rate", f"{LOWEST_RATE:,} to {HIGHEST_RATE:,} Hz"),
        ("A model", f"{MAX_STORED_SOURCES} sources of {MAX_TEMPLATES} templates each"),
        ("A source's name", f"{MAX_NAME_LENGTH} characters"),
        ("A clip to learn from", f"its first {MAX_CLIP_SECONDS} s are used"),
        ("A preset", f"{preset_files.MAX_BYTES >> 20} MiB, and {midi_map.MAX_BINDINGS} entries in its MIDI map"),
        ("An automation file", f"{midi_file.MAX_BYTES >> 20} MiB"),
    ]
    return {
        "presets": _table(("Preset", "For"), descriptions),
        **{name: _declared(section.entries) for name, section in reference.sections().items()},
        "limits": _table(("What", "Limit"), limits),
    }


def _declared(entries: Iterable[reference.Entry]) -> str:
    rows = [(f"`{key}`", default, _LEAD_IN.sub("", allowed), meaning) for key, default, allowed, meaning in entries]
    return _table(("Key", "Default", "Takes", "Meaning"), rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
