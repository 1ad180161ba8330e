"""OSC's address space: /source/<name or number>/<control> and /main/<control>, in the units of `Processor.set`."""

import functools
import math
import re
from fnmatch import fnmatchcase
from typing import Any

from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.errors import RtsepError
from rtsep.io.midi.mixes import Mixes
from rtsep.ui.remote.readings import every_control, shown_value

Values = dict[str, float | str]  # by address

_RESERVED = re.compile(r"[\s#*,/?\[\]{}]")  # by OSC, in the parts of an address
_WILDCARD = re.compile(r"[*?\[{]")
_TOKEN = re.compile(r"\{[^}]*\}|\[[^\]]*\]|.", re.DOTALL)


def matching(pattern: str, controls: Controls, mixes: Mixes) -> list[str]:
    """The addresses that an OSC 1.0 pattern stands for. What matches by number and by name counts once."""
    if not _WILDCARD.search(pattern):
        return [pattern]
    spellings = [
        *([f"{prefix}/{name}" for prefix in strip] for strip in _prefixes(controls)[:-1] for name in SOURCE_CONTROLS),
        *([f"/main/{name}"] for name in MAIN_CONTROLS),
        *([f"/mix/{each}", f"/mix/{_part(mixes.names.get(each, str(each)))}"] for each in sorted(mixes.stored)),
    ]
    wanted = pattern.split("/")

    def fits(address: str) -> bool:
        return len(parts := address.split("/")) == len(wanted) and all(map(_part_fits, parts, wanted))

    if found := [address for each in spellings if (address := next(filter(fits, each), None))]:
        return found
    raise RtsepError(f"No address matches {pattern!r}. Send to /source/NAME/CONTROL or /main/CONTROL.")


@functools.lru_cache(1024)
def _part_fits(part: str, pattern: str) -> bool:
    """It follows every place at which the tokens so far can end. A regular expression could backtrack for hours."""
    ends = {0}
    for token in _TOKEN.findall(pattern):
        if token == "*":
            ends = set(range(min(ends), len(part) + 1))
        elif token[0] + token[-1] == "{}":
            ends = {end + len(word) for end in ends for word in token[1:-1].split(",") if part.startswith(word, end)}
        else:
            ends = {end + 1 for end in ends if end < len(part) and fnmatchcase(part[end], token)}
        if not ends:
            return False
    return len(part) in ends


def control_at(address: str, controls: Controls) -> Control:
    match address.split("/"):
        case ["", "main", name]:
            return controls.find(name)
        case ["", "source", source, name]:
            spelled = (each for each in controls.sources if _part(each) == source)
            return controls.find(name, source if source in controls.sources else next(spelled, source))
    raise RtsepError(f"There is no address {address!r}. Send to /source/NAME/CONTROL or /main/CONTROL.")


def mix_called(wanted: Any, mixes: Mixes) -> int:
    """By its number, which wins, or by its name as it is or as an address spells it."""
    numbered = (number for number in list(mixes.stored) if wanted in (number, str(number)))
    named = (number for number, name in mixes.names.items() if wanted in (name, _part(name)))
    if number := next(numbered, 0) or next(named, 0):
        return number
    raise RtsepError(f"There is no mix {wanted!r}. Give the number or the name of a stored one.")


def move(control: Control, value: Any, controls: Controls) -> None:
    """Most controllers send only floats, so a number also works a switch, or picks a choice by its place from 0."""
    if isinstance(value, int | float) and math.isfinite(value):
        choices = control.spec.choices
        if control.spec.is_switch and 0 <= value <= 1:
            value = value >= 0.5
            if control.spec.is_trigger and not value:  # a quick release would cancel the press before it acts
                return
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
