"""The terminal mixer's reminders of its keys."""

from collections.abc import Mapping

from rich.text import Text

MIXER = (
    {
        "←→": "strip",
        "tab": "control",
        "↑↓": "move",
        "[ ]": "pan",
        "0": "reset",
        "m": "mute",
        "s": "solo",
        "b": "bypass",
    },
    {"c": "soundcheck", "f": "freeze", "l": "MIDI learn", "p": "store", "1-9": "recall", "w": "save", "q": "quit"},
)
SOUNDCHECK = (
    {"↑↓": "strip", "t": "teach, and stop", "z": "undo", "+": "add takes", "i": "instrument", "n": "name"},
    {"c": "mixer", "←→": "control", "m": "mute", "s": "solo", "l": "MIDI learn", "w": "save", "q": "quit"},
)


def key_row(keys: Mapping[str, str]) -> Text:
    return Text("  ").join(Text.assemble((key, "bold #6cb6ff"), f" {does}") for key, does in keys.items())
