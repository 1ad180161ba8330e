"""Every control that can be moved while the music plays.

Presets, MIDI, the terminal mixer, the plugins' parameters, `Processor.set` and the manual's tables all read this table.
A new control needs a row here, and a kernel that reads its column of `Controls.main` or `Controls.strips`.
"""

import math
from enum import Enum, auto
from typing import Any, NamedTuple

from rtsep.engine.config.declarations import checked, choice, number, switch
from rtsep.engine.sources.source import INSTRUMENTS

MAX_GAIN_DB = 12
FLOOR_DB = -60  # the bottom of a fader's travel; below it is silence
MAX_OUTPUTS = 64
OWN, OFF, FIRST_INSTRUMENT = range(3)  # values of `instrument`
# The routes that mix for loudspeakers, each with its own in WAV's order.
LAYOUTS = {
    "stereo": ("left", "right"),
    "quad": ("left", "right", "left_surround", "right_surround"),
    "5.1": ("left", "right", "centre", "lfe", "left_surround", "right_surround"),
}
ROUTES = (*LAYOUTS, "sources", "mono-sources")


class Scope(Enum):
    SOURCE = auto()  # each source has its own
    MAIN = auto()


class Curve(Enum):
    """How a control's value follows a knob."""

    FADER = auto()  # in dB, on General MIDI's volume curve
    LINEAR = auto()
    SWITCH = auto()
    CHANNEL = auto()  # a whole number, up to as many outputs as there are
    CHOICE = auto()  # an index in a list of words


class ControlSpec(NamedTuple):
    name: str
    scope: Scope
    curve: Curve
    bounds: tuple[float, float]
    default: float | None  # None leaves it to the mixer
    unit: str
    help: str
    routes: tuple[str, ...] = ROUTES  # in which it acts
    in_presets: bool = True
    in_mixes: bool = True  # the routing and the line-up belong to the rig, so recalling a mix leaves them alone
    choices: tuple[str, ...] = ()
    is_trigger: bool = False  # a switch that the kernel turns off once it has acted

    @property
    def is_switch(self) -> bool:
        return self.curve is Curve.SWITCH

    @property
    def may_be_automatic(self) -> bool:
        """Whether the mixer moves it as the music goes, until the user does."""
        return self.default is None and self.curve is not Curve.CHANNEL

    def field(self) -> Any:
        """Its declaration in a dataclass of settings."""
        if self.is_switch:
            return switch(bool(self.default), self.help)
        if self.choices:
            return choice(self.choices[int(self.default or 0)], self.choices, self.help, none="off")
        return number(self.default, *self.bounds, self.unit, self.help, whole=self.curve is Curve.CHANNEL)

    def checked(self, value: Any) -> float | None:
        """A value or text, checked as a preset's is, as the number that a kernel reads."""
        return self.number(checked(self.name, self.field().metadata["parameter"], value))

    def number(self, stored: Any) -> float | None:
        return self.choices.index(stored) if self.choices else stored

    def stored(self, value: float) -> Any:
        """The inverse of `number`: as a preset holds it."""
        if self.choices:
            return self.choices[int(value)]
        return {Curve.SWITCH: bool, Curve.CHANNEL: int}.get(self.curve, float)(value)


SOURCE, MAIN = Scope
FADER, LINEAR, SWITCH, CHANNEL, CHOICE = Curve
_GAINS, _OFF_ON = (-math.inf, MAX_GAIN_DB), (0, 1)
_PLAYERS = ("own", "off", *INSTRUMENTS)
_MIXED, _SURROUND, _APART = tuple(LAYOUTS), ("quad", "5.1"), ("sources", "mono-sources")

# The first row of each scope is its strip's fader.
# fmt: off
_TABLE = (
    #           name      scope   curve    bounds            default unit
    ControlSpec("gain",   SOURCE, FADER,   _GAINS,           0.0,    "dB",
                "The source's fader; -inf is silence."),
    ControlSpec("pan",    SOURCE, LINEAR,  (-1, 1),          None,   "",
                "Place in the mix, from left to right.", routes=_MIXED),
    ControlSpec("mute",   SOURCE, SWITCH,  _OFF_ON,          False,  "",
                "Silence the source."),
    ControlSpec("solo",   SOURCE, SWITCH,  _OFF_ON,          False,  "",
                "Silence every source that is not soloed."),
    ControlSpec("output", SOURCE, CHANNEL, (1, MAX_OUTPUTS), None,   "",
                "Output channel in the sources route, or the first of its pair.", routes=_APART, in_mixes=False),
    ControlSpec("spread", SOURCE, LINEAR,  (0, 1),           None,   "",
                "How far the source's own notes fan out to both sides.", routes=_MIXED),
    ControlSpec("depth",  SOURCE, LINEAR,  (0, 1),           None,   "",
                "Place in surround: 0 is in front, 0.5 all round, and 1 behind.", routes=_SURROUND),
    ControlSpec("instrument", SOURCE, CHOICE, (0, len(_PLAYERS) - 1), OWN, "",
                "Who plays on the strip: own is what it started as, or was last taught.",
                in_mixes=False, choices=_PLAYERS),
    ControlSpec("learn",  SOURCE, SWITCH,  _OFF_ON,          False,  "",
                "While it is on, the input is this source alone, and the strip learns it.", in_presets=False),
    ControlSpec("add_takes", SOURCE, SWITCH, _OFF_ON,        False,  "",
                "A take adds to what the strip was taught; false replaces that.", in_mixes=False),
    ControlSpec("undo",   SOURCE, SWITCH,  _OFF_ON,          False,  "",
                "Take back the strip's last take.", in_presets=False, is_trigger=True),
    ControlSpec("master", MAIN,   FADER,   _GAINS,           0.0,    "dB",
                "The fader on every output."),
    ControlSpec("width",  MAIN,   LINEAR,  (0, 2),           1.0,    "",
                "Scales every pan and spread; 0 is mono.", routes=_MIXED),
    ControlSpec("bypass", MAIN,   SWITCH,  _OFF_ON,          False,  "",
                "Play the unseparated input, at the same delay, through the master fader."),
    ControlSpec("freeze", MAIN,   SWITCH,  _OFF_ON,          False,  "",
                "Stop the templates adapting.", in_presets=False),  # a preset holds it as the setting `adapt`
    ControlSpec("focus",  MAIN,   LINEAR,  (-1, 1),          0.0,    "",
                "Higher lets less bleed into each stem; lower leaves fewer artefacts."),
)
# fmt: on

CONTROLS = {spec.name: spec for spec in _TABLE}
SOURCE_CONTROLS = tuple(spec.name for spec in _TABLE if spec.scope is SOURCE)
MAIN_CONTROLS = tuple(spec.name for spec in _TABLE if spec.scope is MAIN)


def column(name: str) -> int:
    """Where a control's value is, in `Controls.main` or in a row of `Controls.strips`."""
    return (MAIN_CONTROLS if CONTROLS[name].scope is MAIN else SOURCE_CONTROLS).index(name)
