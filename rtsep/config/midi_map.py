"""Which MIDI messages move which controls, as a preset stores it: the [midi] table."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rtsep.config.mixer_setup import Strip, non_defaults
from rtsep.config.parameters import Parameter, changed, choice, declare, number, parameters, switch
from rtsep.config.settings import MAX_SOURCES
from rtsep.errors import RtsepError

SOURCE_CONTROLS = tuple(parameters(Strip))
MAIN_CONTROLS = ("master", "width", "bypass", "freeze", "focus")
SWITCHES = ("mute", "solo", "bypass", "freeze")

FINE_OFFSET = 32  # MIDI 1.0 pairs controller n, below 32, with n + 32 as its low seven bits
LAST_CONTROLLER = 119  # 120 to 127 are channel mode messages, such as All Notes Off
FIRST_GAIN_CONTROLLER = 20
MAX_BINDINGS = 512


def _read_source(value: Any) -> int | str:
    if (type(value) is int and 1 <= value <= MAX_SOURCES) or (isinstance(value, str) and value):
        return value
    raise ValueError


@dataclass(frozen=True)
class Binding:
    """One controller or note, and the control it moves."""

    control: str = choice("", SOURCE_CONTROLS + MAIN_CONTROLS, "What it moves.")
    source: int | str | None = declare(
        None, Parameter("Whose control that is.", f"a name, or a number from 1 to {MAX_SOURCES}", _read_source)
    )
    cc: int | None = number(None, 0, LAST_CONTROLLER, "", "The controller's number.", whole=True)
    note: int | None = number(None, 0, 127, "", "The note's number, for a button.", whole=True)
    channel: int | None = number(None, 1, 16, "", "Its own channel, in place of the map's.", whole=True)
    fine: bool = switch(False, "14 bits: controller cc + 32 carries the low seven.")
    button: str = choice(
        "auto",
        ("auto", "toggle", "follow"),
        "Each press toggles, or the switch follows the button. With auto, notes toggle and controllers follow.",
    )

    def __str__(self) -> str:
        sender = f"note {self.note}" if self.cc is None else f"controller {self.cc}"
        return sender + ", 14 bits" * self.fine + (f", channel {self.channel}" if self.channel else "")

    @property
    def toggles(self) -> bool:
        return self.button == "toggle" or (self.button == "auto" and self.note is not None)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Binding":
        binding = changed(cls(), table)
        if not binding.control:
            raise RtsepError('It needs a control, such as control = "gain".')
        if (binding.cc is None) == (binding.note is None):
            raise RtsepError("Give it either cc or note.")
        if binding.control in SOURCE_CONTROLS and binding.source is None:
            raise RtsepError(f"{binding.control} belongs to a source: add source, a name or a number.")
        if binding.control in MAIN_CONTROLS and binding.source is not None:
            raise RtsepError(f"{binding.control} belongs to no source: remove source.")
        if binding.control not in SWITCHES and (binding.note is not None or binding.button != "auto"):
            raise RtsepError(f"{binding.control} is not a switch: give it cc, with no note or button.")
        if binding.fine and (binding.control in SWITCHES or binding.cc is None or binding.cc >= FINE_OFFSET):
            raise RtsepError(f"Only a fader or knob with cc below {FINE_OFFSET} can have 14 bits: remove fine.")
        return binding


_GAINS = tuple(Binding("gain", index + 1, cc=FIRST_GAIN_CONTROLLER + index) for index in range(MAX_SOURCES))


@dataclass(frozen=True)
class MidiMap:
    channel: int | None = number(None, 1, 16, "", "Listen to this channel alone; auto listens to all.", whole=True)
    takeover: bool = switch(False, "A knob does nothing until it reaches the value its control has.")
    bindings: tuple[Binding, ...] = _GAINS

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "MidiMap":
        midi = changed(cls(), {key: value for key, value in table.items() if key != "map"})
        if "map" not in table:
            return midi
        entries = table["map"]
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise RtsepError('The MIDI map is a list. Write map = [{ cc = 20, source = 1, control = "gain" }].')
        if len(entries) > MAX_BINDINGS:
            raise RtsepError(f"The MIDI map has {len(entries)} entries. Keep it to {MAX_BINDINGS}.")
        bindings = []
        for place, entry in enumerate(entries, start=1):
            try:
                bindings.append(Binding.from_table(entry))
            except RtsepError as error:
                raise RtsepError(f"Entry {place} of the MIDI map: {error}") from None
        return dataclasses.replace(midi, bindings=tuple(bindings))

    def to_table(self) -> dict[str, Any]:
        entries = {} if self.bindings == _GAINS else {"map": [non_defaults(binding) for binding in self.bindings]}
        return non_defaults(self) | entries
