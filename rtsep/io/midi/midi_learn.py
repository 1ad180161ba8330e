"""MIDI learn: bind a control to whatever is moved next, and tell from its messages what kind of thing that is."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rtsep.engine.config.midi_map import FINE_OFFSET, Binding
from rtsep.engine.mixer.controls import Control
from rtsep.io.midi.mackie import FIRST_TOUCH_NOTE
from rtsep.io.midi.messages import CENTRE, SELECTORS, Event, Kind, addresses
from rtsep.io.midi.rotary_encoders import guess_coding
from rtsep.io.midi.surface import Surface

_PAIR_SECONDS = 0.03  # between the halves of a 14-bit value
_TAP_SECONDS = 1.0  # a button that reports its release this soon is momentary
_MOST_VALUES = 64  # kept of a knob that is still in doubt: its first two, and its latest


@dataclass
class _Lesson:
    """A new binding whose details the next messages may change."""

    binding: Binding
    first: Event
    heard_at: float
    values: list[int]


class Learner:
    """Stands before a Surface, and passes on every message it does not learn from."""

    def __init__(self, surface: Surface, clock: Callable[[], float] = time.monotonic) -> None:
        self.surface = surface
        self.waiting_for: Control | None = None  # set it to learn, clear it to cancel
        self.storing = False  # set it, and the next program change stores the mix in place of recalling one
        self._clock = clock
        self._lessons: dict[Control, _Lesson] = {}
        self._previous: Event | None = None

    def receive(self, message: Sequence[int]) -> None:
        if not (meanings := self.surface.read(message)):
            return
        event, control = meanings[0], self.waiting_for
        if self.storing and event.kind is Kind.PROGRAM:
            self.store_mix(event.number)
        elif control is not None and self._suits(event, control):
            self._learn(event, control)
        elif all([self._refine(event, *lesson) for lesson in list(self._lessons.items())]):  # noqa: C419 (ask each)
            self.surface.apply(meanings)
        self._previous = event

    def store_mix(self, number: int) -> None:
        self.surface.mixes.store(number)
        self.storing = False

    def binding_of(self, control: Control) -> Binding | None:
        return next((knob.binding for knob in self.surface.knobs if knob.control == control), None)

    def is_in_doubt(self, control: Control) -> bool:
        """Whether the control's knob may be an encoder whose coding will show only when it is turned the other way."""
        lesson = self._lessons.get(control)
        return bool(lesson and lesson.binding.is_relative)

    def forget(self, control: Control) -> None:
        self._bind(control, None)

    def follow_renaming(self, old: str, new: str) -> None:
        """A source keeps its knobs, and its part in each stored mix."""
        midi_map, self._lessons = self.surface.map.renamed({old: new}), {}
        self.surface.mixes.follow_renaming({old: new})
        self.surface.remap(midi_map)

    def _suits(self, event: Event, control: Control) -> bool:
        if event.kind is Kind.CONTROLLER and event.number in SELECTORS:
            # They select an NRPN, but twice running they are an ordinary knob's or button's.
            return self._previous is not None and self._previous[:3] == event[:3]
        if control.spec.is_switch:
            return event.kind in (Kind.NOTE, Kind.CONTROLLER, Kind.NRPN) and event.value >= CENTRE
        return event.kind in (Kind.CONTROLLER, Kind.BEND, Kind.NRPN, Kind.NRPN_STEP)

    def _learn(self, event: Event, control: Control) -> None:
        sender: dict[str, Any] = {{Kind.NOTE: "note", Kind.CONTROLLER: "cc"}.get(event.kind, "nrpn"): event.number}
        if event.kind is Kind.BEND:
            touch = FIRST_TOUCH_NOTE + event.channel - 1
            sender = {"bend": True, "touch": touch if touch in self.surface.held_notes else None}
        source = None if control.source is None else self.surface.controls.sources[control.source]
        # With its channel: some surfaces send one controller number, with a channel for each fader.
        binding = Binding(control.name, source, channel=event.channel, **sender)
        self._bind(control, binding)
        if event.kind in (Kind.CONTROLLER, Kind.NRPN):
            self._lessons[control] = _Lesson(binding, event, self._clock(), [event.value])
        self.waiting_for = None

    def _refine(self, event: Event, control: Control, lesson: _Lesson) -> bool:
        """Learn more from a later event. Returns False to hold it back, while it may be a position or a step."""
        first, waited = lesson.first, self._clock() - lesson.heard_at
        if control.spec.is_switch:
            if event[:3] == first[:3]:
                is_momentary = event.value < CENTRE and waited < _TAP_SECONDS
                self._revise(control, lesson, is_final=True, button="toggle" if is_momentary else "auto")
        elif event[:3] == _low_half(first):
            if waited < _PAIR_SECONDS:
                self._revise(control, lesson, is_final=True, fine=True, encoder="none")
        elif event[:3] == first[:3]:
            lesson.heard_at = self._clock()
            lesson.values = [*lesson.values[:2], *lesson.values[2:][-_MOST_VALUES:], event.value]
            coding, is_certain = guess_coding(lesson.values) if first.kind is Kind.CONTROLLER else ("none", True)
            if coding is None:
                return False
            self._revise(control, lesson, is_final=is_certain, encoder=coding)
        return True

    def _revise(self, control: Control, lesson: _Lesson, *, is_final: bool, **changes: Any) -> None:
        if (revised := dataclasses.replace(lesson.binding, **changes)) != lesson.binding:
            self._bind(control, revised)
        lesson.binding = revised
        if is_final:
            self._lessons.pop(control, None)
        else:
            self._lessons[control] = lesson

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
        self._lessons = {other: lesson for other, lesson in self._lessons.items() if lesson.binding in kept}
        self.surface.remap(dataclasses.replace(midi_map, bindings=(*kept, new) if new else kept))


def _low_half(high: Event) -> tuple[Kind, int, int] | None:
    """The kind, channel and number of the event that would complete a 14-bit value."""
    if high.kind is Kind.NRPN:
        return Kind.NRPN_FINE, high.channel, high.number
    return (high.kind, high.channel, high.number + FINE_OFFSET) if high.number < FINE_OFFSET else None
