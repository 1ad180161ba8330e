"""OSC's address space: /source/<name or number>/<control> and /main/<control>, in the units of `Processor.set`."""

import math
import re
from typing import Any

from rtsep.engine.mixer.controls import Control, Controls
from rtsep.errors import RtsepError
from rtsep.ui.remote.readings import every_control, shown_value

Values = dict[str, float | str]  # by address

_RESERVED = re.compile(r"[\s#*,/?\[\]{}]")  # by OSC, in the parts of an address


def controls_at(address: str, controls: Controls) -> list[Control]:
    match address.split("/"):
        case ["", "main", name]:
            return [controls.find(name)]
        case ["", "source", "*", name]:
            return [controls.find(name, source) for source in controls.sources]
        case ["", "source", source, name]:
            spelled = (each for each in controls.sources if _part(each) == source)
            return [controls.find(name, source if source in controls.sources else next(spelled, source))]
    raise RtsepError(f"There is no address {address!r}. Send to /source/NAME/CONTROL or /main/CONTROL.")


def move(control: Control, value: Any, controls: Controls) -> None:
    """Most controllers send only floats, so a number also works a switch, or picks a choice by its place from 0."""
    if isinstance(value, int | float) and math.isfinite(value):
        choices = control.spec.choices
        if control.spec.is_switch and 0 <= value <= 1:
            value = value >= 0.5
        elif choices and value in range(len(choices)):
            value = choices[int(value)]
        elif isinstance(value, float):
            value = float(f"{value:.7g}")  # 0.3 arrives as 0.30000001
    controls.set(None if control.source is None else controls.sources[control.source], **{control.name: value})


def values(controls: Controls) -> Values:
    """All that a subscriber is told but the meters. Each source is there under its number and under its name."""
    found: Values = {f"/source/{number}/name": name for number, name in enumerate(controls.sources, start=1)}
    prefixes = _prefixes(controls)
    for control in every_control(controls):
        value = shown_value(controls, control)
        for prefix in prefixes[-1 if control.source is None else control.source]:
            found[f"{prefix}/{control.name}"] = value
    return found


def meter_values(controls: Controls, meters: list[float]) -> Values:
    return {f"{prefix}/meter": db for strip, db in zip(_prefixes(controls), meters, strict=True) for prefix in strip}


def _prefixes(controls: Controls) -> list[list[str]]:
    """For each source, and then for the main controls. A name that is a number wins over that number."""
    names = [_part(name) for name in controls.sources]
    parts = ([name] if str(number) in names else [number, name] for number, name in enumerate(names, start=1))
    return [*([f"/source/{part}" for part in strip] for strip in parts), ["/main"]]


def _part(name: str) -> str:
    return _RESERVED.sub("_", name)
