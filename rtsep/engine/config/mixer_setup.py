"""The mixer's state as a preset stores it: the [mixer] table."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rtsep.engine.config.control_table import CONTROLS, LAYOUTS, MAX_OUTPUTS, ROUTES, Scope
from rtsep.engine.config.declarations import changed, choice, number, parameters
from rtsep.errors import RtsepError, suggestion


def _stored_controls(scope: Scope) -> Any:
    """A dataclass with a field for each control of this scope that a preset holds."""
    specs = [spec for spec in CONTROLS.values() if spec.scope is scope and spec.in_presets]
    return dataclasses.make_dataclass("Stored", [(spec.name, Any, spec.field()) for spec in specs], frozen=True)


_SourceControls: Any = _stored_controls(Scope.SOURCE)
_MainControls: Any = _stored_controls(Scope.MAIN)


def _speaker(default: int | None, name: str) -> Any:
    return number(default, 1, MAX_OUTPUTS, "", f"Output channel of the {name}.", whole=True)


@dataclass(frozen=True)
class Strip(_SourceControls):
    """One source's controls."""


@dataclass(frozen=True)
class MixerSetup(_MainControls):
    """The main controls, what is fixed while the mixer runs, and the sources' strips."""

    route: str = choice(
        "stereo",
        ROUTES,
        "A mix in stereo or surround; each source on its own output, or pair for a stereo input; or each in mono.",
    )
    left: int = _speaker(1, "left loudspeaker")
    right: int = _speaker(2, "right loudspeaker")
    centre: int | None = _speaker(None, "centre, in 5.1; auto is 3")
    lfe: int | None = _speaker(None, "low-frequency effects, in 5.1; auto is 4")
    left_surround: int | None = _speaker(None, "left surround; auto is 5 in 5.1, and 3 in quad")
    right_surround: int | None = _speaker(None, "right surround; auto is 6 in 5.1, and 4 in quad")
    delayed_copy: float = number(0.0, 0, 1, "", "Widens by adding a delayed copy of what is off centre to the side.")
    sources: Mapping[str, Strip] = field(default_factory=dict)  # by name, or by number from "1"

    def __post_init__(self) -> None:
        if self.left == self.right:
            raise RtsepError(f"left and right are both output {self.left}: give two different channels.")

    @property
    def speakers(self) -> dict[str, int]:
        """The output channel of each loudspeaker that the route mixes for."""
        return {name: getattr(self, name) or usual for usual, name in enumerate(LAYOUTS.get(self.route, ()), start=1)}

    @property
    def speaker_pairs(self) -> int:
        """1 in stereo, 2 in surround, and 0 where the sources leave apart."""
        return sum(name.startswith("left") for name in self.speakers)

    def in_layout(self, layout: str) -> "MixerSetup":
        """A copy for a file or a plugin, whose channels are in WAV's order wherever a sound card has them."""
        return changed(self, {name: getattr(MixerSetup, name) for name in LAYOUTS["5.1"]} | {"route": layout})

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "MixerSetup":
        strips = table.get("sources", {})
        if not isinstance(strips, dict) or not all(isinstance(strip, dict) for strip in strips.values()):
            raise RtsepError("The mixer's sources are tables. Write [mixer.sources.bass], and gain = -3 below it.")
        for key, value in table.items():
            if key != "sources" and (isinstance(value, dict) or key in parameters(Strip)):
                raise RtsepError(f"[mixer] has no {key!r}. A source's controls go under [mixer.sources.NAME].")
        setup = changed(cls(), {key: value for key, value in table.items() if key != "sources"})
        return dataclasses.replace(setup, sources={name: changed(Strip(), strip) for name, strip in strips.items()})

    def to_table(self) -> dict[str, Any]:
        strips = {name: table for name, strip in self.sources.items() if (table := non_defaults(strip))}
        return non_defaults(self) | ({"sources": strips} if strips else {})

    def routed(
        self, route: str | None, outputs: Sequence[int | str] | None, sources: Sequence[str], inputs: int = 1
    ) -> "MixerSetup":
        """A copy on another route, or on other output channels: one for each loudspeaker, or for each source.

        With two `inputs`, one channel for each source asks for them in mono, and two for each gives their pairs.
        """
        setup = self if route is None else changed(self, {"route": route})
        if outputs is None:
            return setup
        if setup.route == "sources" and inputs == 2 and isinstance(outputs, list | tuple | range):
            if len(outputs) == 2 * len(sources):
                outputs = _firsts_of_pairs(outputs)
            else:
                setup = changed(setup, {"route": "mono-sources"})
        needed = LAYOUTS.get(setup.route, sources)
        if not isinstance(outputs, list | tuple | range) or len(outputs) != len(needed):
            remedy = ", or choose the sources route" if setup.route == "stereo" else ""
            raise RtsepError(
                f"The {setup.route} route has the outputs {', '.join(needed)}: give a channel each{remedy}."
            )
        if setup.route in LAYOUTS:
            return changed(setup, dict(zip(needed, outputs, strict=True)))
        strips = [
            changed(strip, {"output": output}) for strip, output in zip(self.strips(sources), outputs, strict=True)
        ]
        return dataclasses.replace(setup, sources=dict(zip(sources, strips, strict=True)))

    def renamed(self, names: Mapping[str, str]) -> "MixerSetup":
        """A copy in which each of these old names is its new one."""
        kept = {name: strip for name, strip in self.sources.items() if name not in {*names, *names.values()}}
        moved = {new: self.sources[old] for old, new in names.items() if old in self.sources}
        return dataclasses.replace(self, sources=kept | moved)

    def strips(self, sources: Sequence[str]) -> list[Strip]:
        """The strip of each source, in order. One given by name wins over one given by number."""
        return [
            self.sources.get(name) or (str(place) not in sources and self.sources.get(str(place))) or Strip()
            for place, name in enumerate(sources, start=1)
        ]


def _firsts_of_pairs(outputs: Sequence[int | str]) -> list[int]:
    channels = [changed(Strip(), {"output": output}).output or 0 for output in outputs]
    if any(right != left + 1 for left, right in zip(channels[::2], channels[1::2], strict=True)):
        raise RtsepError("A stereo source leaves on two neighbouring outputs. Give them as 1,2,3,4 and so on.")
    return channels[::2]


def non_defaults(table: Any) -> dict[str, Any]:
    """The declared settings of a dataclass that do not have their defaults."""
    declared = (field for field in dataclasses.fields(table) if field.metadata)
    return {field.name: value for field in declared if (value := getattr(table, field.name)) != field.default}


def find_source(source: int | str, sources: Sequence[str]) -> int | None:
    """The index of a source given by name, or by number from 1."""
    if source in sources:
        return sources.index(source)
    return {str(index + 1): index for index in range(len(sources))}.get(str(source))


def no_such_source(source: int | str, sources: Sequence[str]) -> str:
    return f"There is no source {source!r}." + (
        suggestion(str(source), sources) or f" The sources are {', '.join(sources)}."
    )
