"""Which MIDI messages move which controls, as a preset stores it: the [midi] table."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rtsep.engine.config.control_table import CONTROLS, MAIN_CONTROLS, SOURCE_CONTROLS
from rtsep.engine.config.declarations import Parameter, changed, choice, declare, number, switch
from rtsep.engine.config.mixer_setup import MixerSetup, non_defaults
from rtsep.engine.sources.source import MAX_SOURCES, is_one_line
from rtsep.errors import RtsepError

MIX_CONTROLS = tuple(name for name, spec in CONTROLS.items() if spec.in_presets and spec.in_mixes)

FINE_OFFSET = 32  # MIDI 1.0 pairs controller n, below 32, with n + 32 as its low seven bits
LAST_CONTROLLER = 119  # 120 to 127 are channel mode messages, such as All Notes Off
FIRST_GAIN_CONTROLLER = 20
MAX_BINDINGS = 512
LAST_PROGRAM = 128
LAST_NRPN = 16383
LONGEST_MIX_NAME = 40


def _read_source(value: Any) -> int | str:
    if (type(value) is int and 1 <= value <= MAX_SOURCES) or (isinstance(value, str) and value):
        return value
    raise ValueError


@dataclass(frozen=True)
class Binding:
    """One knob, fader or button, and the control it moves."""

    control: str = choice("", tuple(CONTROLS), "What it moves.")
    source: int | str | None = declare(
        None, Parameter("Whose control that is.", f"a name, or a number from 1 to {MAX_SOURCES}", _read_source)
    )
    cc: int | None = number(None, 0, LAST_CONTROLLER, "", "The controller's number.", whole=True)
    note: int | None = number(None, 0, 127, "", "The note's number, for a button.", whole=True)
    channel: int | None = number(None, 1, 16, "", "Its own channel, in place of the map's.", whole=True)
    fine: bool = switch(False, "14 bits: controller cc + 32 carries the low seven, or for an NRPN controller 38.")
    button: str = choice(
        "auto",
        ("auto", "toggle", "follow"),
        "Each press toggles, or the switch follows the button. With auto, notes toggle and controllers follow.",
    )
    nrpn: int | None = number(None, 0, LAST_NRPN, "", "The number of a non-registered parameter.", whole=True)
    bend: bool = switch(False, "It is a fader that sends pitch bend.")
    encoder: str = choice(
        "none",
        ("none", "twos-complement", "offset", "sign-bit"),
        "The controller sends steps. One up and one down are 1 and 127, 65 and 63, or 1 and 65.",
    )
    ring: int | None = number(None, 0, LAST_CONTROLLER, "", "The controller of a Mackie encoder's ring.", whole=True)
    touch: int | None = number(None, 0, 127, "", "The note that a motor fader holds while it is touched.", whole=True)

    def __str__(self) -> str:
        numbers = {"controller": self.cc, "note": self.note, "NRPN": self.nrpn}
        words = [f"{kind} {number}" for kind, number in numbers.items() if number is not None] or ["pitch bend"]
        words += ["14 bits"] * self.fine + [f"{self.encoder} encoder"] * self.is_relative
        return ", ".join(words + [f"channel {self.channel}"] * bool(self.channel))

    @property
    def is_relative(self) -> bool:
        return self.encoder != "none"

    @property
    def toggles(self) -> bool:
        return self.button == "toggle" or (self.button == "auto" and self.note is not None)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Binding":
        binding = changed(cls(), table)
        if not binding.control:
            raise RtsepError('It needs a control, such as control = "gain".')
        if sum(number is not None for number in (binding.cc, binding.note, binding.nrpn)) + binding.bend != 1:
            raise RtsepError("Give it one of cc, note, nrpn and bend.")
        if binding.control in SOURCE_CONTROLS and binding.source is None:
            raise RtsepError(f"{binding.control} belongs to a source: add source, a name or a number.")
        if binding.control in MAIN_CONTROLS and binding.source is not None:
            raise RtsepError(f"{binding.control} belongs to no source: remove source.")
        _check_kind(binding)
        return binding


def _check_kind(binding: Binding) -> None:
    is_switch = CONTROLS[binding.control].is_switch
    if not is_switch and (binding.note is not None or binding.button != "auto"):
        raise RtsepError(f"{binding.control} is not a switch: give it cc, nrpn or bend, with no note or button.")
    if is_switch and (binding.bend or binding.is_relative or binding.touch is not None):
        raise RtsepError(f"{binding.control} is a switch: give it cc, note or nrpn, with no bend, encoder or touch.")
    has_low_half = binding.nrpn is not None or (binding.cc is not None and binding.cc < FINE_OFFSET)
    if binding.fine and (is_switch or binding.is_relative or not has_low_half):
        raise RtsepError(f"Only a fader or knob with nrpn, or cc below {FINE_OFFSET}, takes fine: remove it.")
    if binding.is_relative and binding.cc is None:
        raise RtsepError("An encoder sends a controller: give it cc.")
    if binding.ring is not None and not binding.is_relative:
        raise RtsepError("Only an encoder has a ring: add encoder, or remove ring.")


_DEFAULT_MAP = tuple(Binding("gain", index + 1, cc=FIRST_GAIN_CONTROLLER + index) for index in range(MAX_SOURCES))


@dataclass(frozen=True)
class MidiMap:
    channel: int | None = number(None, 1, 16, "", "Listen to this channel alone; auto listens to all.", whole=True)
    takeover: bool = switch(False, "A knob does nothing until it reaches the value its control has.")
    bindings: tuple[Binding, ...] = _DEFAULT_MAP
    display: str = choice("none", ("none", "mackie"), "Send the sources' names and gains to this kind of display.")
    mixes: Mapping[int, MixerSetup] = field(default_factory=dict)  # by the program that recalls each, from 1
    mix_names: Mapping[int, str] = field(default_factory=dict)  # of those that have one

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "MidiMap":
        midi = changed(cls(), {key: value for key, value in table.items() if key not in ("map", "mixes")})
        mixes, mix_names = _read_mixes(table.get("mixes", {}))
        midi = dataclasses.replace(midi, mixes=mixes, mix_names=mix_names)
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

    def renamed(self, names: Mapping[str, str]) -> "MidiMap":
        """A copy in which each of these old names of sources is its new one."""
        bindings = tuple(
            dataclasses.replace(binding, source=names[str(binding.source)]) if binding.source in names else binding
            for binding in self.bindings
        )
        mixes = {program: mix.renamed(names) for program, mix in self.mixes.items()}
        return dataclasses.replace(self, bindings=bindings, mixes=mixes)

    def to_table(self) -> dict[str, Any]:
        entries = {} if self.bindings == _DEFAULT_MAP else {"map": [non_defaults(binding) for binding in self.bindings]}
        names = {program: {"name": name} for program, name in self.mix_names.items()}
        mixes = {str(program): names.get(program, {}) | mix.to_table() for program, mix in sorted(self.mixes.items())}
        return non_defaults(self) | entries | ({"mixes": mixes} if mixes else {})


def checked_mix_name(name: Any) -> str:
    if not isinstance(name, str) or not is_one_line(name) or len(name) > LONGEST_MIX_NAME:
        raise RtsepError(f"A mix's name is one line of text. Keep it to {LONGEST_MIX_NAME} characters.")
    return name.strip()


def _read_mixes(tables: Any) -> tuple[dict[int, MixerSetup], dict[int, str]]:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise RtsepError("The stored mixes are tables. Write [midi.mixes.1], and master = -3 below it.")
    mixes, names = {}, {}
    for program, named in tables.items():
        table = {key: value for key, value in named.items() if key != "name"}
        if program not in map(str, range(1, LAST_PROGRAM + 1)):
            raise RtsepError(f"A mix cannot be named {program!r}: give its program's number, from 1 to {LAST_PROGRAM}.")
        try:
            mixes[int(program)] = MixerSetup.from_table(table)
            if name := checked_mix_name(named.get("name", "")):
                names[int(program)] = name
        except RtsepError as error:
            raise RtsepError(f"Mix {program}: {str(error).replace('[mixer', f'[midi.mixes.{program}')}") from None
        for part in (table, *table.get("sources", {}).values()):
            if fixed := [key for key in part if key not in (*MIX_CONTROLS, "sources")]:
                raise RtsepError(f"Mix {program} cannot change {fixed[0]}: move it to [mixer].")
    return mixes, names
