"""Storing the mixer's state under a program's number, and recalling it."""

import itertools
from typing import Any, NamedTuple

from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS, column
from rtsep.engine.config.midi_map import MIX_CONTROLS, MidiMap, checked_mix_name
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.mixer.controls import Controls

_MAIN = [name for name in MAIN_CONTROLS if name in MIX_CONTROLS]
_SOURCE = [name for name in SOURCE_CONTROLS if name in MIX_CONTROLS]
_MAIN_COLUMNS, _SOURCE_COLUMNS = [*map(column, _MAIN)], [*map(column, _SOURCE)]
_KEPT_DISCARDS = 8


class Discarded(NamedTuple):
    serial: int
    number: int
    name: str
    mix: MixerSetup


class Mixes:
    """A mix holds all that a preset's mixer does but the routing and the line-up, which belong to the rig."""

    def __init__(self, midi_map: MidiMap, controls: Controls) -> None:
        self.stored, self.names, self._controls = dict(midi_map.mixes), dict(midi_map.mix_names), controls
        self.discarded: list[Discarded] = []  # those deleted or replaced in this run, the latest first
        self._serials = itertools.count()
        self._last: tuple[int | None, bytes] = None, b""  # stored or recalled, and where the controls then stood

    @property
    def current(self) -> int | None:
        """The last one stored or recalled, while the controls stand where it has them."""
        number, positions = self._last
        return number if positions == self._positions() else None

    def store(self, number: int) -> None:
        now = self._controls.to_setup()
        strips = {source: Strip(**_picked(strip, _SOURCE)) for source, strip in now.sources.items()}
        self._put(number, MixerSetup(sources=strips, **_picked(now, _MAIN)))
        self._last = number, self._positions()

    def rename(self, number: int, name: str) -> None:
        """An empty name leaves it with its number alone."""
        named = self.names | {number: checked_mix_name(name)}
        self.names = {program: name for program, name in named.items() if name and program in self.stored}

    def remove(self, number: int) -> None:
        self._put(number, None)
        self.rename(number, "")

    def bring_back(self, discarded: Discarded) -> None:
        """It changes places with any mix that has its number now. No control moves."""
        self.discarded = [each for each in self.discarded if each is not discarded]
        self._put(discarded.number, discarded.mix)
        self.rename(discarded.number, discarded.name)

    def recall(self, number: int) -> bool:
        """Returns whether there is such a mix. A control that it does not mention goes to its default."""
        if (mix := self.stored.get(number)) is None:
            return False
        controls = self._controls
        for source, strip in zip(controls.sources, mix.strips(controls.sources), strict=True):
            controls.set(source, **_picked(strip, _SOURCE))
        controls.set(**_picked(mix, _MAIN))
        self._last = number, self._positions()
        return True

    def follow_renaming(self, names: dict[str, str]) -> None:
        """Of sources, from each old name to its new one."""
        self.stored = {number: mix.renamed(names) for number, mix in self.stored.items()}
        self.discarded = [each._replace(mix=each.mix.renamed(names)) for each in self.discarded]

    def _put(self, number: int, mix: MixerSetup | None) -> None:
        if (old := self.stored.get(number)) and old != mix:
            latest = Discarded(next(self._serials), number, self.names.get(number, ""), old)
            self.discarded = [latest, *self.discarded][:_KEPT_DISCARDS]
        if mix:
            self.stored[number] = mix
        else:
            self.stored.pop(number, None)
        if self._last[0] == number:
            self._last = None, b""

    def _positions(self) -> bytes:
        """As bytes, in which an automatic pan's NaN equals itself."""
        return self._controls.main[_MAIN_COLUMNS].tobytes() + self._controls.strips[:, _SOURCE_COLUMNS].tobytes()


def _picked(stored: MixerSetup | Strip, names: list[str]) -> dict[str, Any]:
    return {name: getattr(stored, name) for name in names}
