"""The mixer's controls: arrays that keys, MIDI and callers write, and the audio path reads.

The audio path also writes three of them, for teaching: it switches `learn` off when a take ends, clears `undo` once it
has acted, and moves `instrument` when a lesson arrives or is undone. In a plugin it copies in the host's values too.
Each control is a single aligned word, so neither side needs a lock.
"""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtsep.engine.config.control_table import (
    CONTROLS,
    MAIN_CONTROLS,
    MAX_OUTPUTS,
    OFF,
    OWN,
    SOURCE_CONTROLS,
    ControlSpec,
    column,
)
from rtsep.engine.config.groups import members
from rtsep.engine.config.mixer_setup import MixerSetup, Strip, find_source, no_such_source
from rtsep.errors import RtsepError, RtsepWarning, suggestion

GAIN, MUTE, SOLO, OUTPUT = map(column, ("gain", "mute", "solo", "output"))
PAN, SPREAD, DEPTH = map(column, ("pan", "spread", "depth"))
INSTRUMENT, LEARN, ADD_TAKES, UNDO = map(column, ("instrument", "learn", "add_takes", "undo"))
MASTER, WIDTH, BYPASS, FREEZE, FOCUS = map(column, ("master", "width", "bypass", "freeze", "focus"))
AUTOMATIC = tuple(name for name in SOURCE_CONTROLS if CONTROLS[name].may_be_automatic)  # the mixer's, while NaN
Move = tuple[str | None, str, str]  # a source (None for the main controls), a control, and its value as typed


@dataclass(frozen=True)
class Control:
    name: str
    source: int | None = None  # an index; None for the main controls

    @property
    def spec(self) -> ControlSpec:
        return CONTROLS[self.name]


class Controls:
    """Gains are in dB, switches are 0 or 1, outputs count from 1, and a pan, spread or depth of NaN is automatic."""

    def __init__(
        self, setup: MixerSetup, sources: Sequence[str], *, frozen: bool = False, inputs: int = 1, spares: int = 0
    ) -> None:
        """The last `spares` of the sources have nothing of their own, and so start off."""
        for name in setup.sources:
            if not name.isdigit() and name not in sources:
                advice = f"The preset's mixer settings for {name!r} are not used. {no_such_source(name, sources)}"
                warnings.warn(advice, RtsepWarning, stacklevel=3)
        strips = setup.strips(sources)
        self.inputs, self.route = inputs, setup.route
        self.source_width = inputs if setup.route == "sources" else 1  # the outputs that each source takes
        channels = [strip.output or self._usual_output(index) for index, strip in enumerate(strips)]
        if self.source_width > 1 and any(channel + 1 in channels for channel in channels):
            raise RtsepError(
                "Stereo sources take a pair of outputs each, and these would overlap. "
                "Give each two outputs, or choose the route mono-sources."
            )

        self.sources = tuple(sources)
        self.speakers, self.speaker_pairs = setup.speakers, setup.speaker_pairs
        if len(set(self.speakers.values())) < len(self.speakers):
            shared = ", ".join(f"{name} {channel}" for name, channel in self.speakers.items())
            raise RtsepError(f"Two loudspeakers would share an output: {shared}. Give each its own.")
        self.stereo = bool(self.speakers)  # a surround mix is the stereo one, shared out further
        self.outputs = max(self.speakers.values()) if self.stereo else max(channels) + self.source_width - 1
        if self.outputs > MAX_OUTPUTS:
            raise RtsepError(f"A pair cannot start at output {MAX_OUTPUTS}, which is the last. Choose a lower one.")
        self.output_choices = _output_choices(channels, self.outputs, self.source_width)
        self.main = np.array(_row(setup, MAIN_CONTROLS), np.float64)
        self.main[FREEZE] = frozen
        self.strips = np.array([_row(strip, SOURCE_CONTROLS) for strip in strips], np.float64)
        self.strips[:, OUTPUT] = channels
        spare = self.strips[len(sources) - spares :, INSTRUMENT]
        spare[spare == OWN] = OFF
        self.automatic = np.zeros((len(AUTOMATIC), len(sources)))  # written by the mixer
        self.delayed_copy = float(setup.delayed_copy)
        self._setup = setup

    def find(self, name: str, source: int | str | None = None) -> Control:
        """The control with this name, of a source given by name or by number from 1."""
        if name not in CONTROLS:
            remedy = suggestion(str(name), CONTROLS) or f" The controls are {', '.join(CONTROLS)}."
            raise RtsepError(f"There is no control {name!r}.{remedy}")
        if source is None:
            if name in SOURCE_CONTROLS:
                raise RtsepError(f"{name} belongs to a source. Name one of {', '.join(self.sources)}.")
            return Control(name)
        if name in MAIN_CONTROLS:
            raise RtsepError(f"{name} belongs to no source. Leave out {source!r}.")
        index = find_source(source, self.sources)
        if index is None:
            raise RtsepError(no_such_source(source, self.sources))
        return Control(name, index)

    def __getitem__(self, control: Control) -> float:
        """Where the control stands. An automatic one stands where the mixer has put it."""
        if control.source is None:
            return float(self.main[column(control.name)])
        value = float(self.strips[control.source, column(control.name)])
        return float(self.automatic[AUTOMATIC.index(control.name), control.source]) if math.isnan(value) else value

    def __setitem__(self, control: Control, value: float) -> None:
        """Move a control to a value known to be in its range."""
        if control.source is None:
            self.main[column(control.name)] = value
        else:
            if control.name == "learn" and value:  # the input can be only one source alone
                self.strips[np.arange(len(self.strips)) != control.source, LEARN] = 0
            self.strips[control.source, column(control.name)] = value

    def is_automatic(self, control: Control) -> bool:
        return control.name in AUTOMATIC and math.isnan(self.strips[control.source, column(control.name)])

    def is_heard(self, source: int) -> bool:
        mute, solo = self.strips[:, MUTE], self.strips[:, SOLO]
        return bool(self.main[BYPASS] or (not mute[source] and (solo[source] or not solo.any())))

    def describe(self, control: Control) -> str:
        return control.name if control.source is None else f"{self.sources[control.source]} {control.name}"

    def set(self, source: int | str | None = None, /, **values: Any) -> None:
        """Check values as a preset's are checked, and then move all the controls, or none."""
        moves = [(control := self.find(name, source), self._checked(control, value)) for name, value in values.items()]
        for control, value in moves:
            self[control] = value

    def values(self, source: int | str | None = None) -> dict[str, Any]:
        """A source's controls, or the main ones, as `set` takes them. An instrument that is off is None."""
        names = MAIN_CONTROLS if source is None else SOURCE_CONTROLS
        values = {name: self._stored(self.find(name, source)) for name in names}
        return {name: None if value == "off" else value for name, value in values.items()}

    def to_setup(self) -> MixerSetup:
        """The state of the mixer now."""
        strips = {}
        for index, source in enumerate(self.sources):
            values = self._for_a_preset(SOURCE_CONTROLS, index)
            if values["output"] == self._usual_output(index):
                values["output"] = None
            strips[source] = Strip(**values)
        return dataclasses.replace(self._setup, sources=strips, **self._for_a_preset(MAIN_CONTROLS, None))

    def _for_a_preset(self, names: Sequence[str], source: int | None) -> dict[str, Any]:
        return {name: self._stored(Control(name, source)) for name in names if CONTROLS[name].in_presets}

    def _usual_output(self, source: int) -> int:
        return source * self.source_width + 1

    def _stored(self, control: Control) -> Any:
        return None if self.is_automatic(control) else control.spec.stored(self[control])

    def _checked(self, control: Control, value: Any) -> float:
        value = control.spec.checked(value)
        if control.name == "output":
            value = value or self._usual_output(control.source or 0)
            if not self.stereo and value + self.source_width - 1 > self.outputs:
                raise RtsepError(f"output cannot be {value}: there are {self.outputs}. Ask for more at the start.")
            if self.source_width > 1 and value not in self.output_choices:
                choices = ", ".join(map(str, self.output_choices))
                raise RtsepError(f"output cannot be {value}: that pair would overlap another. Give one of {choices}.")
        return math.nan if value is None else value


def _output_choices(first_choices: Sequence[int], outputs: int, width: int) -> tuple[int, ...]:
    """Where a knob can send a source: where any source starts, and wherever else one fits without overlapping those."""
    choices = {channel for channel in first_choices if channel <= outputs}
    for channel in range(1, outputs - width + 2):
        if all(abs(channel - other) >= width for other in choices):
            choices.add(channel)
    return tuple(sorted(choices))


def _row(stored: MixerSetup | Strip, names: Sequence[str]) -> list[float | None]:
    """A control that presets do not hold starts at its default."""
    specs = (CONTROLS[name] for name in names)
    return [spec.number(getattr(stored, spec.name)) if spec.in_presets else spec.default for spec in specs]


def apply_moves(moves: Sequence[Move], controls: Controls) -> None:
    """None is lost to another: a source's own value wins over its group's, and two names for one source must agree."""
    asked: dict[tuple[tuple[str | None, ...], str], tuple[str | None, str]] = {}
    for name, control, value in moves:
        sources = (None,) if name is None else tuple(members(name, controls.sources))
        first, agreed = asked.setdefault((sources, control), (name, value))
        if value != agreed:
            raise RtsepError(f"{first}={agreed} and {name}={value} both set the same {control}. Leave one out.")
    for (group, control), (_, value) in sorted(asked.items(), key=lambda item: -len(item[0][0])):
        for source in group:
            controls.set(source, **{control: value})
