"""The controls that a host shows, automates and saves, and the readings that it shows beside them."""

import hashlib
import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from rtsep.engine.config.control_table import CONTROLS, ControlSpec, Curve
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.engine.teaching.reports import SHOWN_STATES
from rtsep.hosts.plugin.slots import MAIN_SLOTS, SILENT_DB, STRIP_SLOTS

# Ardour keeps automation by a parameter's index, so each release's stay before those of the next. These are 0.2.0's.
_FIRST_MAIN = ("master", "width", "focus", "freeze", "bypass", "upmix")
_FIRST_OF_STRIP = ("gain", "pan", "spread", "mute", "solo", "auto_pan", "auto_spread")
_ADDED_IN_0_3 = ("auto_upmix", "send_notes", "heard", "instrument", "learn", "add_takes", "undo", "level", "status")

UPMIX_SYMBOLS = ("upmix", "auto_upmix")


class Kind(Enum):
    """Named as `ParameterKind` is in c/plugin.h."""

    SLIDER = auto()
    DECIBELS = auto()  # whose bottom is silence
    LIST = auto()
    SWITCH = auto()
    HELD = auto()  # a switch that acts only if it was turned on by hand, not by a session that was opened
    TRIGGER = auto()  # the same, but it acts once


class Parameter(NamedTuple):
    symbol: str  # what a saved session knows it by
    name: str
    kind: Kind
    default: float = 0
    low: float = 0
    high: float = 1
    unit: str = ""
    help: str = ""
    choices: Sequence[str] = ()
    is_output: bool = False
    if_not_saved: float | None = None  # its value in a session from before it existed, if that is not its default
    strip: int | None = None
    slot: int = 0  # in the kernel's array
    release: int = 0  # the minor number of the first that had it

    @property
    def is_switch(self) -> bool:
        return self.kind in (Kind.SWITCH, Kind.HELD, Kind.TRIGGER)


def _list(symbol: str, name: str, choices: Sequence[str], help: str) -> Parameter:
    return Parameter(symbol, name, Kind.LIST, high=len(choices) - 1, choices=choices, help=help)


_PLUGINS_OWN = (
    Parameter("upmix", "Upmix stereo input", Kind.SWITCH, help="Treat the mean of the channels as a mono input."),
    Parameter("auto_upmix", "Auto upmix", Kind.SWITCH, 1, help="Upmix while the channels are equal.", if_not_saved=0),
    Parameter("send_notes", "Send notes", Kind.SWITCH, help="Send each strip's notes to the MIDI output."),
    Parameter("notes", "Notes", Kind.SWITCH, 1, help="Include this strip's notes in those that are sent."),
    Parameter("meters", "Meters", Kind.SWITCH, help="Move the meters. Some hosts record each move as an edit."),
    Parameter("heard", "Heard", Kind.SLIDER, 0, 0, 30, "s", "The playing in the present take.", is_output=True),
    Parameter("level", "Level", Kind.DECIBELS, SILENT_DB, SILENT_DB, 6, "dB", "Before the fader.", is_output=True),
    _list("status", "Status", SHOWN_STATES, "What became of the last take.")._replace(is_output=True),
)


def list_parameters(controls: Controls, spares: int) -> list[Parameter]:
    """In the order of their indices. Their defaults are where `controls` stand."""
    main = _of_strip(controls, None)
    strips = [_of_strip(controls, strip) for strip in range(len(controls.sources))]
    first = [main[slot] for slot in _FIRST_MAIN]
    first += [strip[slot] for strip in strips[: len(strips) - spares] for slot in _FIRST_OF_STRIP]
    later = [
        parameter._replace(release=3 if name in (*_FIRST_OF_STRIP, *_ADDED_IN_0_3) else 4)
        for group in (main, *strips)
        for name, parameter in group.items()
        if parameter not in first
    ]
    return [*(parameter._replace(release=2) for parameter in first), *sorted(later, key=lambda each: each.release)]


def source_symbol(name: str) -> str:
    """A C identifier that depends on this name alone, so that a session still opens when other sources change."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_\d+)?", name):
        return name
    return f"_{re.sub(r'[^A-Za-z0-9]', '_', name)}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def symbol_id(symbol: str) -> int:
    """A symbol as a number, for saved states and for VST3, which keeps the top bit for hosts."""
    return int.from_bytes(hashlib.sha256(symbol.encode()).digest()[:4]) >> 1


def _of_strip(controls: Controls, strip: int | None) -> dict[str, Parameter]:
    """By the names of their slots. A strip of None has the main ones."""
    if strip is None:
        return {name: _parameter(controls, name, None)._replace(slot=slot) for slot, name in enumerate(MAIN_SLOTS)}
    source, parameters = controls.sources[strip], {}
    for slot, name in enumerate(STRIP_SLOTS, len(MAIN_SLOTS) + strip * len(STRIP_SLOTS)):
        parameter = _parameter(controls, name, strip)
        symbol, title = f"{source_symbol(source)}_{name}", f"{source} {parameter.name.lower()}"
        parameters[name] = parameter._replace(symbol=symbol, name=title, strip=strip, slot=slot)
    return parameters


def _parameter(controls: Controls, name: str, strip: int | None) -> Parameter:
    control = Control(name.removeprefix("auto_"), strip)
    if control.name not in CONTROLS:
        return next(parameter for parameter in _PLUGINS_OWN if parameter.symbol == name)
    is_automatic = controls.is_automatic(control)
    if name != control.name:
        help = f"Let rtsep choose the {control.name} while its slider rests at 0."
        return Parameter(name, _title(name), Kind.SWITCH, float(is_automatic), help=help)
    parameter = _of_control(control.spec)
    return parameter._replace(default=0 if is_automatic else max(controls[control], parameter.low))


def _of_control(spec: ControlSpec) -> Parameter:
    if spec.curve is Curve.CHOICE:
        return _list(spec.name, _title(spec.name), spec.choices, spec.help)
    kind, (low, high) = Kind.SLIDER, spec.bounds
    if spec.curve is Curve.FADER:
        kind, low = Kind.DECIBELS, SILENT_DB
    elif spec.is_switch:
        kind = Kind.TRIGGER if spec.is_trigger else Kind.HELD if spec.name == "learn" else Kind.SWITCH
    return Parameter(spec.name, _title(spec.name), kind, 0, low, high, spec.unit, spec.help)


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()
