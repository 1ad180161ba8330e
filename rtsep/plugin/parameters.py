"""The controls that a host shows, automates and saves. The kernel gets their values as one array, in this order."""

import hashlib
import re
from typing import Any, NamedTuple

from rtsep.config.mixer_setup import MAX_GAIN_DB, MAX_WIDTH
from rtsep.mixer.controls import Controls

SILENT_DB = -60.0  # the bottom of a fader, which is silence

MASTER, WIDTH, FOCUS, FREEZE, BYPASS, UPMIX, FIRST_STRIP = range(7)
GAIN, PAN, SPREAD, MUTE, SOLO, AUTO_PAN, AUTO_SPREAD, STRIP_SIZE = range(8)  # within each source's strip


class Parameter(NamedTuple):
    symbol: str  # what a saved session knows it by
    name: str
    default: float
    low: float = 0
    high: float = 1
    unit: str = ""
    is_switch: bool = False

    @property
    def id(self) -> int:
        """The symbol as a number, for VST3, which keeps the top bit for hosts."""
        return int.from_bytes(hashlib.sha256(self.symbol.encode()).digest()[:4]) >> 1


def list_parameters(controls: Controls) -> list[Parameter]:
    """Their defaults are where `controls` stand."""
    main = controls.values()
    parameters = [
        _fader("master", "Master", main["master"]),
        Parameter("width", "Width", main["width"], high=MAX_WIDTH),
        Parameter("focus", "Focus", main["focus"], low=-1),
        _switch("freeze", "Freeze", main["freeze"]),
        _switch("bypass", "Bypass", main["bypass"]),
        _switch("upmix", "Upmix stereo input", False),
    ]
    for source in controls.sources:
        parameters += _strip(source_symbol(source), source, controls.values(source))
    return parameters


def source_symbol(name: str) -> str:
    """A C identifier that depends on this name alone, so that a session still opens when other sources change."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_\d+)?", name):
        return name
    return f"_{re.sub(r'[^A-Za-z0-9]', '_', name)}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _strip(symbol: str, name: str, values: dict[str, Any]) -> list[Parameter]:
    return [
        _fader(f"{symbol}_gain", f"{name} gain", values["gain"]),
        Parameter(f"{symbol}_pan", f"{name} pan", values["pan"] or 0, low=-1),
        Parameter(f"{symbol}_spread", f"{name} spread", values["spread"] or 0),
        _switch(f"{symbol}_mute", f"{name} mute", values["mute"]),
        _switch(f"{symbol}_solo", f"{name} solo", values["solo"]),
        _switch(f"{symbol}_auto_pan", f"{name} auto pan", values["pan"] is None),
        _switch(f"{symbol}_auto_spread", f"{name} auto spread", values["spread"] is None),
    ]


def _fader(symbol: str, name: str, decibels: float) -> Parameter:
    return Parameter(symbol, name, max(decibels, SILENT_DB), SILENT_DB, MAX_GAIN_DB, "dB")


def _switch(symbol: str, name: str, on: bool) -> Parameter:
    return Parameter(symbol, name, float(on), is_switch=True)
