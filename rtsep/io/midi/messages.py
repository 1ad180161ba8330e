"""MIDI 1.0's channel messages, as the events that a map can bind."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from rtsep.engine.config.midi_map import FINE_OFFSET, LAST_CONTROLLER, Binding

CENTRE = 64  # also the least value that means "on"
TOP = 127

NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PROGRAM_CHANGE, PITCH_BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0
DATA_ENTRY, DATA_INCREMENT, DATA_DECREMENT = 6, 96, 97
NRPN_LOW, NRPN_HIGH, RPN_LOW, RPN_HIGH = SELECTORS = 98, 99, 100, 101
NRPN_CONTROLLERS = (DATA_ENTRY, DATA_ENTRY + FINE_OFFSET, DATA_INCREMENT, DATA_DECREMENT, *SELECTORS)


class Kind(Enum):
    NOTE = auto()  # its value is TOP when pressed, and 0 when released
    CONTROLLER = auto()
    BEND = auto()  # its value has 14 bits, and its number is 0
    NRPN = auto()  # the high seven bits of a non-registered parameter
    NRPN_FINE = auto()  # the low seven
    NRPN_STEP = auto()  # its value is 1 or -1
    PROGRAM = auto()  # its number counts from 1


class Event(NamedTuple):
    kind: Kind
    channel: int  # from 1
    number: int
    value: int


Address = tuple[Kind, int]


def addresses(binding: Binding) -> list[Address]:
    """The kinds and numbers of the events that a binding listens to. The first carries the value, or its high half."""
    found: list[Address] = []
    if binding.cc is not None:
        found = [(Kind.CONTROLLER, binding.cc)] + [(Kind.CONTROLLER, binding.cc + FINE_OFFSET)] * binding.fine
    elif binding.nrpn is not None:
        found = [(kind, binding.nrpn) for kind in (Kind.NRPN, Kind.NRPN_FINE, Kind.NRPN_STEP)]
    elif binding.bend:
        found = [(Kind.BEND, 0)]
    return found if binding.note is None else [(Kind.NOTE, binding.note)]


def parse(message: Sequence[int]) -> Event | None:
    """The event in one whole message; None for a malformed one, or one of another kind."""
    if len(message) < 2 or not all(0 <= byte <= TOP for byte in message[1:]):
        return None
    status, channel, first = message[0] & 0xF0, (message[0] & 0xF) + 1, message[1]
    if len(message) != 3:
        return Event(Kind.PROGRAM, channel, first + 1, 0) if status == PROGRAM_CHANGE and len(message) == 2 else None
    if status == CONTROL_CHANGE and first <= LAST_CONTROLLER:
        return Event(Kind.CONTROLLER, channel, first, message[2])
    if status in (NOTE_ON, NOTE_OFF):  # a Note On with no velocity is a Note Off
        return Event(Kind.NOTE, channel, first, TOP if status == NOTE_ON and message[2] else 0)
    return Event(Kind.BEND, channel, 0, message[2] << 7 | first) if status == PITCH_BEND else None


class NrpnDecoder:
    """Controllers 99 and 98 select a parameter for a channel, and 6, 38, 96 and 97 then change it."""

    def __init__(self) -> None:
        self._selected: dict[int, dict[int, int]] = {}  # for each channel, the halves of the number by their selector

    def decode(self, event: Event) -> Event | None:
        """The change of a parameter that this event also is, if any. Every event must pass through here."""
        if event.kind is not Kind.CONTROLLER or event.number not in NRPN_CONTROLLERS:
            return None
        halves = self._selected.setdefault(event.channel, {})
        if event.number in (NRPN_HIGH, NRPN_LOW):
            halves[event.number] = event.value
        elif event.number in (RPN_HIGH, RPN_LOW):
            halves.clear()
        elif len(halves) == 2:
            number = halves[NRPN_HIGH] << 7 | halves[NRPN_LOW]
            if event.number in (DATA_INCREMENT, DATA_DECREMENT):
                return Event(Kind.NRPN_STEP, event.channel, number, 1 if event.number == DATA_INCREMENT else -1)
            return Event(
                Kind.NRPN if event.number == DATA_ENTRY else Kind.NRPN_FINE, event.channel, number, event.value
            )
        return None
