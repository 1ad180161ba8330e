"""Sending the mixer's state to a surface, so that its lamps, rings and motor faders follow. Only changes are sent."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rtsep.engine.config.midi_map import FINE_OFFSET
from rtsep.io.midi import mackie
from rtsep.io.midi.knob import Knob
from rtsep.io.midi.messages import (
    CONTROL_CHANGE,
    DATA_ENTRY,
    NOTE_ON,
    NRPN_HIGH,
    NRPN_LOW,
    PITCH_BEND,
    addresses,
    parse,
)
from rtsep.io.midi.surface import Surface

REST_SECONDS = 0.25  # after its last move, a fader counts as let go

Messages = list[list[int]]


@dataclass
class _Shown:
    messages: Messages | None = None  # what the surface last got, or showed by itself
    moves: int = 0
    moved_at: float = -REST_SECONDS


class Feedback:
    def __init__(self, surface: Surface, clock: Callable[[], float] = time.monotonic) -> None:
        self._surface, self._clock = surface, clock
        self._knobs: list[Knob] | None = None
        self._shown: dict[Knob, _Shown] = {}
        self._cells: Messages = []  # of the display
        self._has_display = False

    def changes(self) -> Messages:
        """What to send now. After the surface's `remap` or `forget_positions`, that is everything."""
        surface, messages = self._surface, []
        if self._knobs is not surface.knobs:
            self._start_again()
        for knob, shown in self._shown.items():
            for message in self._update(knob, shown):
                if event := parse(message):
                    surface.echoes.expect(event, is_lamp=knob.control.spec.is_switch)
                messages.append(message)
        if self._has_display:
            before, self._cells = self._cells, mackie.display_cells(surface.controls)
            messages += [cell for cell in self._cells if cell not in before]
        return messages

    def _start_again(self) -> None:
        self._knobs, self._has_display = self._surface.knobs, self._surface.map.display == "mackie"
        # A knob that moves several controls shows the first.
        first = {(knob.channel, addresses(knob.binding)[0]): knob for knob in reversed(self._knobs)}
        self._shown = {knob: _Shown() for knob in reversed(first.values())}
        self._cells = []

    def _update(self, knob: Knob, shown: _Shown) -> Messages:
        binding, moves, messages = knob.binding, knob.moves, messages_for(knob)
        is_fader = not knob.control.spec.is_switch and not binding.is_relative
        if moves != shown.moves:
            shown.moves, shown.moved_at = moves, self._clock()
            if binding.bend or _may_show_otherwise(knob):
                shown.messages = None  # a Mackie fader springs back to where it was last sent
            elif knob.value == knob.last_set:
                shown.messages = messages
        is_in_hand = binding.touch in self._surface.held_notes or self._clock() - shown.moved_at < REST_SECONDS
        if messages == shown.messages or (is_fader and is_in_hand):
            return []
        shown.messages = messages
        return messages


def _may_show_otherwise(knob: Knob) -> bool:
    """A momentary button that lights its own lamp puts it out on release, though its switch stays on."""
    return bool(knob.binding.toggles and knob.value and knob.last_event and not knob.last_event.value)


def messages_for(knob: Knob) -> Messages:
    """The messages that show a control's value on its knob."""
    binding, position = knob.binding, knob.goal
    channel = (knob.channel or (knob.last_event.channel if knob.last_event else 1)) - 1
    high, low = divmod(round(128 * position), 128) if binding.fine or binding.bend else (round(position), 0)
    if binding.bend:
        return [[PITCH_BEND | channel, low, high]]
    if binding.note is not None:
        return [[NOTE_ON | channel, binding.note, high]]
    pairs: list[tuple[int, int]] = []  # an encoder with no ring gets nothing: it might take a position for steps
    if binding.ring is not None:
        pairs = [(binding.ring, mackie.ring_value(knob.control.name, position))]
    elif not binding.is_relative:
        number = DATA_ENTRY if binding.cc is None else binding.cc
        if binding.nrpn is not None:
            pairs = [(NRPN_HIGH, binding.nrpn >> 7), (NRPN_LOW, binding.nrpn & 0x7F)]
        pairs += [(number, high)] + [(number + FINE_OFFSET, low)] * binding.fine
    return [[CONTROL_CHANGE | channel, *pair] for pair in pairs]
