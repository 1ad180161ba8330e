"""MIDI learn: bind a control to whatever is moved next, and tell from its messages what kind of thing that is."""

import dataclasses
import time
from collections.abc import Callable, Sequence

from rtsep.config.midi_map import FINE_OFFSET, SWITCHES, Binding
from rtsep.midi.surface import CENTRE, Event, Surface, addresses, parse
from rtsep.mixer.controls import Control

_PAIR_SECONDS = 0.03  # between the halves of a 14-bit value
_TAP_SECONDS = 1.0  # a button that reports its release this soon is momentary


class Learner:
    """Stands before a Surface, and passes on every message it does not learn from."""

    def __init__(self, surface: Surface, clock: Callable[[], float] = time.monotonic) -> None:
        self.surface = surface
        self.waiting_for: Control | None = None  # set it to learn, clear it to cancel
        self._clock = clock
        self._just_learned: tuple[Control, Binding, float] | None = None

    def receive(self, message: Sequence[int]) -> None:
        event, control = parse(message), self.waiting_for
        if event is None:
            return
        if control is not None and self._suits(event, control):
            self._learn(event, control)
        else:
            self._refine(event)
            self.surface.receive(message)

    def binding_of(self, control: Control) -> Binding | None:
        return next((bound for bound in self.surface.map.bindings if self.surface.control_of(bound) == control), None)

    def forget(self, control: Control) -> None:
        self._bind(control, None)

    def _suits(self, event: Event, control: Control) -> bool:
        return event.value >= CENTRE if control.name in SWITCHES else not event.is_note

    def _learn(self, event: Event, control: Control) -> None:
        binding = Binding(
            control.name,
            None if control.source is None else self.surface.controls.sources[control.source],
            cc=None if event.is_note else event.number,
            note=event.number if event.is_note else None,
            channel=event.channel,  # some surfaces send one controller number, with a channel for each fader
        )
        self._bind(control, binding)
        self.waiting_for, self._just_learned = None, (control, binding, self._clock())

    def _refine(self, event: Event) -> None:
        """The message after the one learned from shows a 14-bit fader, or a momentary button."""
        if self._just_learned is None:
            return
        control, binding, learned_at = self._just_learned
        if binding.cc is None or event.is_note or event.channel != binding.channel:
            return
        waited, is_switch = self._clock() - learned_at, control.name in SWITCHES
        if is_switch and event.number == binding.cc:
            self._just_learned = None
            if event.value < CENTRE and waited < _TAP_SECONDS:
                self._bind(control, dataclasses.replace(binding, button="toggle"))
        elif not is_switch:
            self._just_learned = None
            if binding.cc < FINE_OFFSET and event.number == binding.cc + FINE_OFFSET and waited < _PAIR_SECONDS:
                self._bind(control, dataclasses.replace(binding, fine=True))

    def _bind(self, control: Control, new: Binding | None) -> None:
        """Replace what moved this control, and whatever the new knob moved before."""
        midi_map = self.surface.map

        def is_replaced(old: Binding) -> bool:
            if self.surface.control_of(old) == control:
                return True
            if new is None or (old.channel or midi_map.channel) not in (None, new.channel):
                return False
            return not set(addresses(old)).isdisjoint(addresses(new))

        kept = tuple(old for old in midi_map.bindings if not is_replaced(old))
        self._just_learned = None
        self.surface.remap(dataclasses.replace(midi_map, bindings=(*kept, new) if new else kept))
