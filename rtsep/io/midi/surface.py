"""A control surface: turns MIDI 1.0 channel messages into moves of the mixer's controls."""

import dataclasses
import warnings
from collections.abc import Sequence

from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.config.mixer_setup import find_source, no_such_source
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.errors import RtsepWarning
from rtsep.io.midi.echoes import Echoes
from rtsep.io.midi.knob import Knob
from rtsep.io.midi.messages import NRPN_CONTROLLERS, Address, Event, Kind, NrpnDecoder, addresses, parse
from rtsep.io.midi.mixes import Mixes


class Surface:
    knobs: list[Knob]

    def __init__(self, midi_map: MidiMap, controls: Controls) -> None:
        self.controls, self.mixes, self.echoes = controls, Mixes(midi_map, controls), Echoes()
        self.held_notes: set[int] = set()  # a touch-sensitive fader holds one
        self._nrpn = NrpnDecoder()
        in_mixes = (name for mix in midi_map.mixes.values() for name in mix.sources if not name.isdigit())
        for name in dict.fromkeys([*(binding.source for binding in midi_map.bindings), *in_mixes]):
            if isinstance(name, str) and find_source(name, controls.sources) is None:
                advice = f"The MIDI map's entries for {name!r} do nothing. {no_such_source(name, controls.sources)}"
                warnings.warn(advice, RtsepWarning, stacklevel=2)
        self.remap(midi_map)

    @property
    def map(self) -> MidiMap:
        """With the bindings and the mixes as they are now."""
        return dataclasses.replace(self._map, mixes=dict(self.mixes.stored), mix_names=self.mixes.names)

    def remap(self, midi_map: MidiMap) -> None:
        bound = [(binding, self.control_of(binding)) for binding in midi_map.bindings]
        knobs = [Knob(binding, control, self.controls, midi_map) for binding, control in bound if control]
        by_address: dict[Address, list[Knob]] = {}
        for knob in knobs:
            for address in addresses(knob.binding):
                by_address.setdefault(address, []).append(knob)
        self._map, self.knobs, self._by_address = midi_map, knobs, by_address

    def forget_positions(self) -> None:
        """For a controller that was unplugged: its knobs may be anywhere now, and its lamps are out."""
        self.held_notes.clear()
        self.remap(self._map)

    def control_of(self, binding: Binding) -> Control | None:
        """None if the binding's source is not among today's."""
        if binding.source is None:
            return Control(binding.control)
        index = find_source(binding.source, self.controls.sources)
        return None if index is None else Control(binding.control, index)

    def receive(self, message: Sequence[int]) -> None:
        self.apply(self.read(message))

    def read(self, message: Sequence[int]) -> list[Event]:
        """What the next message may mean, likeliest first: controller 6 may be a fader, or an NRPN's value."""
        if (event := parse(message)) is None:
            return []
        meanings = [meaning for meaning in (self._nrpn.decode(event), event) if meaning]
        if self.echoes.is_echo(event):
            return []
        if event.kind is Kind.NOTE:
            (self.held_notes.add if event.value else self.held_notes.discard)(event.number)
        return meanings

    def apply(self, meanings: Sequence[Event]) -> None:
        """Act on the first of a message's meanings that the map has a use for."""
        for event in meanings:
            if self._is_recall(event):
                self.mixes.recall(event.number)
            elif knobs := self._knobs_for(event):
                for knob in knobs:
                    knob.receive(event)
                return

    def is_mapped(self, message: Sequence[int]) -> bool:
        """Whether the message can have an effect, whatever came before it."""
        if (event := parse(message)) is None:
            return False
        if event.kind is Kind.CONTROLLER and event.number in NRPN_CONTROLLERS:
            channels = {knob.channel for knob in self.knobs if knob.binding.nrpn is not None}
            if channels & {None, event.channel}:
                return True
        return self._is_recall(event) or bool(self._knobs_for(event))

    def _is_recall(self, event: Event) -> bool:
        is_heard = event.kind is Kind.PROGRAM and self._map.channel in (None, event.channel)
        return is_heard and event.number in self.mixes.stored

    def _knobs_for(self, event: Event) -> list[Knob]:
        knobs = self._by_address.get((event.kind, event.number), ())
        return [knob for knob in knobs if knob.channel in (None, event.channel)]
