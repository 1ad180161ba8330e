"""Declaring a setting once: validation, `--set`, presets and the reference page all read the declaration."""

import dataclasses
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from rtsep.errors import RtsepError, suggestion

Table = TypeVar("Table")

_SWITCH_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


@dataclass(frozen=True)
class Parameter:
    """What a setting means and takes. `read` turns text or a value into the value, or raises ValueError."""

    help: str
    allowed: str
    read: Callable[[Any], Any]
    choices: tuple[str, ...] = ()


def declare(default: Any, parameter: Parameter) -> Any:
    return dataclasses.field(default=default, metadata={"parameter": parameter})


def number(default: float | None, low: float, high: float, unit: str, help: str, *, whole: bool = False) -> Any:
    """A number from `low` to `high`. A default of None, written "auto", leaves the choice to the engine."""

    def read(value: Any) -> float | None:
        if default is None and (value is None or value == "auto"):
            return None
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError
        amount = float(value)
        if not low <= amount <= high or (whole and not amount.is_integer()):
            raise ValueError
        return int(amount) if whole else amount

    allowed = f"{'a whole number' if whole else 'a number'} from {low:.10g} to {high:.10g} {unit}".rstrip()
    allowed += ", or auto" if default is None else ""
    return declare(default, Parameter(help, allowed, read))


def choice(default: str | None, choices: tuple[str, ...], help: str, *, none: str = "") -> Any:
    """One of some words. `none` is the one that None stands for, if it is among them."""

    def read(value: Any) -> str | None:
        if value is None and default is None:
            return None
        word = none if value is None else str(value).strip().lower()  # TOML takes a bare 5.1 for a number
        if word not in choices:
            raise ValueError
        return word

    return declare(default, Parameter(help, "one of " + ", ".join(choices), read, choices))


def switch(default: bool, help: str) -> Any:
    def read(value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in _SWITCH_WORDS:
            raise ValueError
        return _SWITCH_WORDS[word]

    return declare(default, Parameter(help, "true or false", read))


def parameters(table: Any) -> dict[str, Parameter]:
    """The declared settings of a dataclass, by name."""
    return {field.name: field.metadata["parameter"] for field in dataclasses.fields(table) if field.metadata}


def changed(table: Table, changes: Mapping[str, Any]) -> Table:
    """Return a copy of a dataclass of settings with `changes` checked and applied."""
    known = parameters(table)
    values = {}
    for key, value in changes.items():
        if key not in known:
            remedy = suggestion(str(key), known) or f" The settings here are {', '.join(known)}."
            raise RtsepError(f"There is no setting {key!r}.{remedy}")
        values[key] = checked(key, known[key], value)
    return dataclasses.replace(table, **values)  # type: ignore[type-var]


def checked(key: str, parameter: Parameter, value: Any) -> Any:
    """The value as the setting holds it, or an error that says what the setting takes."""
    try:
        return parameter.read(value)
    except RtsepError:
        raise
    except (ValueError, TypeError, OverflowError):
        hint = suggestion(str(value), parameter.choices)
        raise RtsepError(f"{key} cannot be {value!r}: give {parameter.allowed}.{hint}") from None
