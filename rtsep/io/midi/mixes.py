"""Storing the mixer's state under a program's number, and recalling it."""

from typing import Any

from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS
from rtsep.engine.config.midi_map import MIX_CONTROLS, MidiMap, checked_mix_name
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.mixer.controls import Controls

_MAIN = [name for name in MAIN_CONTROLS if name in MIX_CONTROLS]
_SOURCE = [name for name in SOURCE_CONTROLS if name in MIX_CONTROLS]


class Mixes:
    """A mix holds all that a preset's mixer does but the routing and the line-up, which belong to the rig."""

    def __init__(self, midi_map: MidiMap, controls: Controls) -> None:
        self.stored, self.names, self._controls = dict(midi_map.mixes), dict(midi_map.mix_names), controls
        self.current: int | None = None  # the last one stored or recalled

    def store(self, number: int) -> None:
        now = self._controls.to_setup()
        strips = {source: Strip(**_picked(strip, _SOURCE)) for source, strip in now.sources.items()}
        self.stored[number] = MixerSetup(sources=strips, **_picked(now, _MAIN))
        self.current = number

    def rename(self, number: int, name: str) -> None:
        """An empty name leaves it with its number alone."""
        named = self.names | {number: checked_mix_name(name)}
        self.names = {program: name for program, name in named.items() if name and program in self.stored}

    def remove(self, number: int) -> None:
        self.rename(number, "")
        self.stored.pop(number, None)
        if self.current == number:
            self.current = None

    def recall(self, number: int) -> bool:
        """Returns whether there is such a mix. A control that it does not mention goes to its default."""
        if (mix := self.stored.get(number)) is None:
            return False
        controls = self._controls
        for source, strip in zip(controls.sources, mix.strips(controls.sources), strict=True):
            controls.set(source, **_picked(strip, _SOURCE))
        controls.set(**_picked(mix, _MAIN))
        self.current = number
        return True


def _picked(stored: MixerSetup | Strip, names: list[str]) -> dict[str, Any]:
    return {name: getattr(stored, name) for name in names}
