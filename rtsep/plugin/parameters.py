"""The controls that a host shows, automates and saves. The kernel gets their values as one array, in this order."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rtsep.config.control_table import CONTROLS, FLOOR_DB, MAIN_CONTROLS, SOURCE_CONTROLS, ControlSpec, Curve, column
from rtsep.mixer.controls import Controls

SILENT_DB = float(FLOOR_DB)  # the bottom of a fader, which is silence


def _slots(released: str, controls: Sequence[str]) -> list[str]:
    """Released parameters keep their order, and newer ones follow. The host does the routing."""
    specs = [CONTROLS[name] for name in controls if CONTROLS[name].curve is not Curve.CHANNEL]
    specs = [spec for spec in specs if spec.name not in ("instrument", "learn", "add_takes", "undo")]
    switches = [f"auto_{spec.name}" for spec in specs if spec.may_be_automatic]
    return list(dict.fromkeys([*released.split(), *(spec.name for spec in specs), *switches]))


_MAIN_SLOTS = _slots("master width focus freeze bypass upmix", MAIN_CONTROLS)
_STRIP_SLOTS = _slots("gain pan spread mute solo auto_pan auto_spread", SOURCE_CONTROLS)

FIRST_STRIP, STRIP_SIZE = len(_MAIN_SLOTS), len(_STRIP_SLOTS)
BYPASS, UPMIX = map(_MAIN_SLOTS.index, ("bypass", "upmix"))  # the two that the host's glue acts on

NO_SLOT = -1
Link = tuple[int, int, bool, int]  # a control's slot, its column, whether it is a fader, and its auto switch's slot


def _links(slots: Sequence[str]) -> tuple[Link, ...]:
    """How the kernel gets from the host's values to the controls."""
    place = {name: slot for slot, name in enumerate(slots)}
    return tuple(
        (place[name], column(name), spec.curve is Curve.FADER, place.get(f"auto_{name}", NO_SLOT))
        for name, spec in CONTROLS.items()
        if name in place
    )


MAIN_LINKS, STRIP_LINKS = _links(_MAIN_SLOTS), _links(_STRIP_SLOTS)


class Parameter(NamedTuple):
    symbol: str  # what a saved session knows it by
    name: str
    default: float
    low: float = 0
    high: float = 1
    unit: str = ""
    is_switch: bool = False
    if_not_saved: float | None = None  # its value in a session from before it existed, if that is not its default

    @property
    def id(self) -> int:
        """The symbol as a number, for VST3, which keeps the top bit for hosts."""
        return int.from_bytes(hashlib.sha256(self.symbol.encode()).digest()[:4]) >> 1


# It comes after the strips, so that no released parameter has moved.
_AUTO_UPMIX = Parameter("auto_upmix", "Auto upmix", 1, is_switch=True, if_not_saved=0)
AUTO_UPMIX = -1
UPMIX_SYMBOLS = (_MAIN_SLOTS[UPMIX], _AUTO_UPMIX.symbol)


def list_parameters(controls: Controls) -> list[Parameter]:
    """Their defaults are where `controls` stand."""
    main = _by_slot(controls.values()) | {"upmix": _switch("upmix", "Upmix stereo input", False)}
    parameters = [main[slot] for slot in _MAIN_SLOTS]
    for source in controls.sources:
        strip = _by_slot(controls.values(source))
        parameters += [_of_source(strip[slot], source) for slot in _STRIP_SLOTS]
    return [*parameters, _AUTO_UPMIX]


def source_symbol(name: str) -> str:
    """A C identifier that depends on this name alone, so that a session still opens when other sources change."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_\d+)?", name):
        return name
    return f"_{re.sub(r'[^A-Za-z0-9]', '_', name)}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _by_slot(values: dict[str, Any]) -> dict[str, Parameter]:
    """A parameter for each control, and a switch beside each that the mixer may set by itself."""
    slots = {}
    for name, value in values.items():
        if CONTROLS[name].choices:
            continue
        slots[name] = _parameter(CONTROLS[name], value)
        if CONTROLS[name].may_be_automatic:
            slots[f"auto_{name}"] = _switch(f"auto_{name}", f"Auto {name}", value is None)
    return slots


def _parameter(spec: ControlSpec, value: float | None) -> Parameter:
    low, high = spec.bounds
    low = SILENT_DB if spec.curve is Curve.FADER else low
    return Parameter(spec.name, spec.name.title(), max(float(value or 0), low), low, high, spec.unit, spec.is_switch)


def _of_source(parameter: Parameter, source: str) -> Parameter:
    symbol, name = f"{source_symbol(source)}_{parameter.symbol}", f"{source} {parameter.name.lower()}"
    return parameter._replace(symbol=symbol, name=name)


def _switch(symbol: str, name: str, on: bool) -> Parameter:
    return Parameter(symbol, name, float(on), is_switch=True)
