"""One binding, and what is known of the knob, fader or button behind it."""

from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.messages import CENTRE, TOP, Event, Kind, addresses
from rtsep.io.midi.rotary_encoders import steps_of
from rtsep.io.midi.tapers import position_of, stepped, value_at

_NEAR_ENOUGH = 2  # steps, for soft takeover


class Knob:
    def __init__(self, binding: Binding, control: Control, controls: Controls, midi_map: MidiMap) -> None:
        self.binding, self.control, self._controls = binding, control, controls
        self.channel, self._takeover = binding.channel or midi_map.channel, midi_map.takeover
        self.last_event: Event | None = None
        self.last_set: float | None = None  # the value that the knob's own position last gave the control
        self.moves = 0  # a count, by which the feedback sees that a hand is at work
        self._address = addresses(binding)[0]
        self._coarse: dict[int, int] = {}  # the last high half on each channel
        self._position: float | None = None

    @property
    def value(self) -> float:
        return self._controls[self.control]

    @property
    def goal(self) -> float:
        """The position that stands for the control's value."""
        if self.control.spec.is_switch:
            return TOP if self.value else 0
        return position_of(self.control.name, self.value, self._controls.output_choices)

    def receive(self, event: Event) -> None:
        is_main = (event.kind, event.number) == self._address
        self.last_event = event
        if self.control.spec.is_switch:
            if is_main:
                self._press(event.value >= CENTRE)
        elif event.kind is Kind.NRPN_STEP:
            self._step(event.value)
        elif self.binding.is_relative:
            self._step(steps_of(self.binding.encoder, event.value))
        elif event.kind is Kind.BEND:
            self._turn(event.value / 128)
        elif is_main:
            self._coarse[event.channel] = event.value
            self._turn(event.value)  # a new high half clears the low half, which may never come
        elif self.binding.fine and event.channel in self._coarse:
            self._turn(self._coarse[event.channel] + event.value / 128)
        self.moves += 1

    def _press(self, pressed: bool) -> None:
        if self.control.spec.is_trigger:
            if pressed:  # a quick release must not take it back before the kernel has looked
                self._controls[self.control] = True
        elif not self.binding.toggles:
            self._controls[self.control] = self.last_set = pressed
        elif pressed:
            self._controls[self.control] = not self.value

    def _step(self, steps: int) -> None:
        if steps:
            self._controls[self.control] = stepped(self.control.name, self.value, steps, self._controls.output_choices)

    def _turn(self, position: float) -> None:
        position = min(position, TOP)
        previous, self._position = self._position, position
        if self._takeover and self.value != self.last_set:
            goal = self.goal
            # Once a key has moved the control, only a knob that passes its value, or is beside it, has it back.
            passed = previous is not None and min(previous, position) <= goal <= max(previous, position)
            if not passed and abs(position - goal) > _NEAR_ENOUGH:
                return
        self.last_set = value_at(self.control.name, position, self._controls.output_choices)
        self._controls[self.control] = self.last_set
