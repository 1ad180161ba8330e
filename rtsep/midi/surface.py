"""A control surface: turns MIDI 1.0 channel messages into moves of the mixer's controls."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from rtsep.config.midi_map import FINE_OFFSET, LAST_CONTROLLER, SWITCHES, Binding, MidiMap
from rtsep.config.mixer_setup import MAX_WIDTH, find_source, no_such_source
from rtsep.errors import RtsepWarning
from rtsep.mixer.controls import Control, Controls

UNITY = 100  # the value that gives 0 dB
CENTRE = 64  # also the least that means "on"
TOP = 127

_NOTE_OFF, _NOTE_ON, _CONTROL_CHANGE = 0x8, 0x9, 0xB
_NEAR_ENOUGH = 2  # steps, for soft takeover


class Event(NamedTuple):
    is_note: bool
    channel: int  # from 1
    number: int
    value: int  # for a note, TOP when pressed and 0 when released


def parse(message: Sequence[int]) -> Event | None:
    """The note or controller in a whole message; None for any other message, or a malformed one."""
    if len(message) != 3 or not all(0 <= byte <= TOP for byte in message[1:]):
        return None
    kind, channel, number, value = message[0] >> 4, (message[0] & 0xF) + 1, message[1], message[2]
    if kind == _CONTROL_CHANGE and number <= LAST_CONTROLLER:
        return Event(False, channel, number, value)
    if kind in (_NOTE_ON, _NOTE_OFF):  # a Note On with no velocity is a Note Off
        return Event(True, channel, number, TOP if kind == _NOTE_ON and value else 0)
    return None


class Surface:
    def __init__(self, midi_map: MidiMap, controls: Controls) -> None:
        self.controls = controls
        for name in dict.fromkeys(binding.source for binding in midi_map.bindings):
            if isinstance(name, str) and find_source(name, controls.sources) is None:
                advice = f"The MIDI map's entries for {name!r} do nothing. {no_such_source(name, controls.sources)}"
                warnings.warn(advice, RtsepWarning, stacklevel=2)
        self.remap(midi_map)

    def remap(self, midi_map: MidiMap) -> None:
        knobs: dict[tuple[bool, int | None], list[_Knob]] = {}
        for binding in midi_map.bindings:
            if control := self.control_of(binding):
                knob = _Knob(binding, control, self.controls, midi_map)
                for address in addresses(binding):
                    knobs.setdefault(address, []).append(knob)
        self.map, self._knobs = midi_map, knobs

    def forget_positions(self) -> None:
        """For a controller that was unplugged: its knobs may be anywhere now."""
        self.remap(self.map)

    def control_of(self, binding: Binding) -> Control | None:
        """None if the binding's source is not among today's."""
        if binding.source is None:
            return Control(binding.control)
        index = find_source(binding.source, self.controls.sources)
        return None if index is None else Control(binding.control, index)

    def receive(self, message: Sequence[int]) -> None:
        if event := parse(message):
            for knob in self._knobs_for(event):
                knob.receive(event)

    def is_mapped(self, message: Sequence[int]) -> bool:
        return bool((event := parse(message)) and self._knobs_for(event))

    def _knobs_for(self, event: Event) -> "list[_Knob]":
        knobs = self._knobs.get((event.is_note, event.number), ())
        return [knob for knob in knobs if knob.channel in (None, event.channel)]


def addresses(binding: Binding) -> list[tuple[bool, int | None]]:
    """The (is_note, number) pairs that a binding listens to."""
    if binding.cc is None:
        return [(True, binding.note)]
    return [(False, binding.cc), (False, binding.cc + FINE_OFFSET)] if binding.fine else [(False, binding.cc)]


class _Knob:
    """One binding, and what is known of the physical knob, fader or button behind it."""

    def __init__(self, binding: Binding, control: Control, controls: Controls, midi_map: MidiMap) -> None:
        self._binding, self._control, self._controls = binding, control, controls
        self.channel, self._takeover = binding.channel or midi_map.channel, midi_map.takeover
        self._coarse: dict[int, int] = {}  # the last high half on each channel
        self._position: float | None = None
        self._last_set: float | None = None

    def receive(self, event: Event) -> None:
        if self._control.name in SWITCHES:
            self._press(event.value >= CENTRE)
        elif event.number == self._binding.cc:
            self._coarse[event.channel] = event.value
            self._turn(event.value)  # a new high half clears the low half, which may never come
        elif event.channel in self._coarse:
            self._turn(min(self._coarse[event.channel] + event.value / 128, TOP))

    def _press(self, pressed: bool) -> None:
        if not self._binding.toggles:
            self._controls[self._control] = pressed
        elif pressed:
            self._controls[self._control] = not self._controls[self._control]

    def _turn(self, position: float) -> None:
        name, outputs, now = self._control.name, self._controls.outputs, self._controls[self._control]
        previous, self._position = self._position, position
        if self._takeover and now != self._last_set:
            goal = min(_position_of(name, now, outputs), TOP)
            # Once a key has moved the control, only a knob that passes its value, or is beside it, has it back.
            passed = previous is not None and min(previous, position) <= goal <= max(previous, position)
            if not passed and abs(position - goal) > _NEAR_ENOUGH:
                return
        self._controls[self._control] = self._last_set = _value_at(name, position, outputs)


def _value_at(name: str, position: float, outputs: int) -> float:
    if name in ("gain", "master"):  # General MIDI's volume curve
        return 40 * math.log10(position / UNITY) if position else -math.inf
    if name == "output":
        return 1 + int(position * outputs / (TOP + 1))
    from_centre = (position - CENTRE) / (CENTRE if position < CENTRE else TOP - CENTRE)
    return from_centre if name == "pan" else (1 + from_centre) * MAX_WIDTH / 2


def _position_of(name: str, value: float, outputs: int) -> float:
    if name in ("gain", "master"):
        return UNITY * 10 ** (value / 40)
    if name == "output":
        return (value - 0.5) * (TOP + 1) / outputs
    from_centre = value if name == "pan" else 2 * value / MAX_WIDTH - 1
    return CENTRE + from_centre * (CENTRE if from_centre < 0 else TOP - CENTRE)
