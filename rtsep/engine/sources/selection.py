"""From what the user asked for to the sources that the engine starts with."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rtsep.engine.sources.factory import instrument, instrument_names
from rtsep.engine.sources.roles import ROLES, blind_sources
from rtsep.engine.sources.source import MAX_SOURCES, Source, check_names
from rtsep.errors import RtsepError, suggestion

DEFAULT_SOURCES = ("bass", "drums", "low", "high")
BAND = ("bass", "drums", "vocals", "other")
VOICE_NAMES, ACCOMPANIMENT_NAMES = ("vocals", "speech"), ("instrumental", "accompaniment", "music")


def select_sources(wanted: int | str | tuple[str, ...] | None, model: Iterable[Source] | None) -> tuple[Source, ...]:
    """A name is the model's if it has one, or else the factory's. With no names, all of the model's are taken."""
    if isinstance(wanted, str):
        raise RtsepError("A stream has no audio to count its sources in, so `auto` cannot work here. Give a number.")
    known = {source.name: source for source in model} if model else {}
    if isinstance(wanted, int):
        _check_count(wanted)
        if known:
            raise RtsepError(
                f"A number of sources means a blind split, which would ignore the model. Name its sources "
                f"({', '.join(known)}), with `rest` for anything else, or leave the model out."
            )
        return blind_sources(wanted)
    names = wanted or tuple(known) or DEFAULT_SOURCES
    if len(names) == 1 and names[0].lower() in ACCOMPANIMENT_NAMES and names[0] not in known:
        names = ("speech" if names[0].lower() == "music" else "vocals", *names)
    elif len(names) == 1 and names[0] != "rest":
        names = (*names, "rest")  # one source alone would be the input itself
    sources = [known.get(name) or _from_factory(name, list(known)) for name in names]
    _check_count(len(names))
    return tuple(map(_renamed, sources, _numbered(names)))


def spare_names(count: int, taken: Sequence[str]) -> list[str]:
    """spare1, spare2 and so on, but for any that a source already has."""
    if len(taken) + count > MAX_SOURCES:
        room = MAX_SOURCES - len(taken)
        raise RtsepError(
            f"There are {MAX_SOURCES} strips at most, and {len(taken)} sources. Ask for up to {room} spare."
        )
    names = (f"spare{number}" for number in range(1, MAX_SOURCES + 1))
    return [name for name in names if name not in map(str.casefold, taken)][:count]


def _renamed(source: Source, name: str) -> Source:
    renamed = {each: replace(each, name=name) for each in source.stand_ins}
    return replace(source, name=name, stand_ins=tuple(renamed[each] for each in source.stand_ins))


def _check_count(count: int) -> None:
    if not 2 <= count <= MAX_SOURCES:
        raise RtsepError(f"The engine separates from 2 to {MAX_SOURCES} sources, not {count}. Choose with --sources.")


def _from_factory(name: str, in_model: list[str]) -> Source:
    plain = name.lower().replace(" ", "_").replace("-", "_")
    if plain in ROLES:
        return ROLES[plain]()
    if plain in ACCOMPANIMENT_NAMES:
        return ROLES["rest"]()
    if plain in VOICE_NAMES:
        return instrument("vocals")
    if plain in instrument_names():
        return instrument(plain)
    names = [*in_model, *instrument_names(), *ROLES, "speech", *ACCOMPANIMENT_NAMES]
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
