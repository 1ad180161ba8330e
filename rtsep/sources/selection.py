"""From what the user asked for to the sources that the engine starts with."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rtsep.errors import RtsepError, suggestion
from rtsep.sources.factory import in_range, instrument, instrument_names, together
from rtsep.sources.model import Model
from rtsep.sources.source import MAX_SOURCES, Source, check_names

DEFAULT_SOURCES = ("bass", "drums", "low", "high")
_REST_HOLD = 0.1

# Sources put together from the factory's.
_ROLES: dict[str, Callable[[], Source]] = {
    "low": lambda: in_range(instrument("other"), 45, 70),
    "high": lambda: _lead(),
    "rest": lambda: replace(together(_accompaniment(), instrument("drums")), hold=_REST_HOLD),
}


def select_sources(wanted: int | str | tuple[str, ...] | None, model: Model | None) -> tuple[Source, ...]:
    """A name is the model's if it has one, or else the factory's. With no names, all of the model's are taken."""
    if isinstance(wanted, str):
        raise RtsepError("A stream's sources are fixed when it starts, so `auto` cannot work here. Give a number.")
    known = {source.name: source for source in model._sources} if model else {}
    if isinstance(wanted, int):
        _check_count(wanted)
        if known:
            raise RtsepError(
                f"A number of sources means a blind split, which would ignore the model. Name its sources "
                f"({', '.join(known)}), with `rest` for anything else, or leave the model out."
            )
        return _blind(wanted)
    names = wanted or tuple(known) or DEFAULT_SOURCES
    if len(names) == 1 and names[0] != "rest":
        names = (*names, "rest")  # one source alone would be the input itself
    sources = [known.get(name) or _from_factory(name, list(known)) for name in names]
    _check_count(len(names))
    return tuple(replace(source, name=name) for source, name in zip(sources, _numbered(names), strict=True))


def _check_count(count: int) -> None:
    if not 2 <= count <= MAX_SOURCES:
        raise RtsepError(f"The engine separates from 2 to {MAX_SOURCES} sources, not {count}. Choose with --sources.")


def _from_factory(name: str, in_model: list[str]) -> Source:
    plain = name.lower().replace(" ", "_").replace("-", "_")
    if plain in _ROLES:
        return _ROLES[plain]()
    if plain in instrument_names():
        return instrument(plain)
    names = [*in_model, *instrument_names(), *_ROLES]
    raise RtsepError(f"There is no source {name!r}.{suggestion(name, names)} The sources are {', '.join(names)}.")


def _numbered(names: Sequence[str]) -> list[str]:
    """A name used again becomes name_2, name_3 and so on."""
    unique: list[str] = []
    for name in names:
        choices = (name, *(f"{name}_{number}" for number in range(2, MAX_SOURCES + 2)))
        taken = {each.casefold() for each in unique}
        unique.append(next(choice for choice in choices if choice.casefold() not in taken))
    check_names(unique)
    return unique


def _blind(count: int) -> tuple[Source, ...]:
    """Voices from low to high; or, in music with drums, a band whose second source is the drums."""
    voices = _voices(count, 51, 69) if count > 2 else _voices(count, 53, 68)
    drums, lead = instrument("drums"), _lead()
    if count == 2:
        band = [_accompaniment(), drums]
    elif count == 3:
        band = [together(instrument("other"), instrument("bass")), drums, lead]
    else:
        band = [instrument("bass"), drums, instrument("other"), *_voices(count - 4, 52, 62), lead]
    names = [f"source_{number + 1}" for number in range(count)]
    return tuple(
        replace(voice, name=name, with_drums=replace(player, name=name))
        for name, voice, player in zip(names, voices, band, strict=True)
    )


def _voices(count: int, lowest: float, highest: float) -> list[Source]:
    """Voices centred on notes from `lowest` to `highest`. The outer ones range further outward."""
    centres = np.linspace(lowest, highest, count)
    return [
        in_range(instrument("melody"), centre - 7 - 6 * (centre == lowest), centre + 7 + 9 * (centre == highest))
        for centre in centres
    ]


def _lead() -> Source:
    """The tune, sung or played."""
    lead = together(instrument("vocals"), in_range(instrument("melody"), 64, 84))
    return replace(lead, low_note=55, families=(*lead.families, *instrument("melody").families))


def _accompaniment() -> Source:
    return together(instrument("other"), instrument("bass"), instrument("vocals"))
