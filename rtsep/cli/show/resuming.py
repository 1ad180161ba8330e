"""Starting again: the command that began a saved show carries on from it, and one that conflicts with it is refused."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtsep.engine.config.declarations import changed
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Sources
from rtsep.engine.config.start import Start
from rtsep.errors import RtsepError
from rtsep.io import console
from rtsep.io.atomic import real_path
from rtsep.io.preset_files import built_in_presets, load_preset


def starting_preset(
    given: Preset, with_flags: Callable[[Preset], Preset], names: Iterable[str], save_preset: Path | None, force: bool
) -> Preset:
    """`given` is the --preset, `with_flags` applies the other flags, and `names` are the sources that they move."""
    flags = with_flags(Preset())
    is_the_show = given.is_from(save_preset)
    asked = Start(flags.settings.sources, flags.settings.spare, tuple(map(_digest, flags.models)))
    if given.origin and not is_the_show:
        asked = replace(asked, preset=(_digest(given.origin),))
    if save_preset and real_path(save_preset).is_file() and (is_the_show or not force):
        try:
            saved = load_preset(real_path(save_preset))
        except RtsepError as error:
            raise RtsepError(f"{save_preset} exists, and only --force replaces it. {error}") from error
        if conflict := _conflict(saved, flags, asked):
            raise RtsepError(
                f"{save_preset} holds a show with {conflict}. Give just --preset {save_preset} to carry on from it, "
                f"or --force{' and no --preset' * is_the_show} to replace it."
            )
        console.note(f"Carrying on from the show in {save_preset}.")
        return _carried_on(saved, with_flags, asked)
    if given.start and not _conflict(given, flags, replace(asked, preset=())):
        resumed = _carried_on(given, with_flags, asked)
        return replace(resumed, start=replace(resumed.start or asked, preset=asked.preset))
    return replace(_with_named_sources(with_flags(given), names), start=asked)


def _conflict(saved: Preset, flags: Preset, asked: Start) -> str:
    """A flag agrees with the show if it says what the show started with, or what it has now."""
    start = saved.start or Start()
    if asked.preset not in ((), start.preset):
        return "another --preset"
    if asked.models not in ((), start.models) and [*map(real_path, flags.models)] != [*map(real_path, saved.models)]:
        return "another --model"
    if asked.sources not in (None, "auto", start.sources, saved.settings.sources):
        names, present = _names(saved, asked.sources), _names(saved, saved.settings.sources)
        has_same_strips = names == present or len(names) + asked.spare == len(present) + saved.settings.spare
        if not (names and names == present[: len(names)] and has_same_strips):
            return f"other sources ({', '.join(present)})"
    return ""


def _carried_on(saved: Preset, with_flags: Callable[[Preset], Preset], asked: Start) -> Preset:
    """The show keeps its strips, and gains any that --spare asks for. A spare that has been taught still counts."""
    start, sources, spare = saved.start or asked, saved.settings.sources, saved.settings.spare
    if saved.start and (asked.sources, asked.models) == (start.sources, start.models):
        more = asked.spare - start.spare
    elif asked.spare and isinstance(asked.sources, tuple):
        more = len(_names(saved, asked.sources) or asked.sources) + asked.spare - len(_names(saved, sources)) - spare
    else:
        more = asked.spare - spare
    if saved.start and more > 0:
        start = replace(start, spare=start.spare + more)
    settings = changed(with_flags(saved).settings, {"sources": sources, "spare": spare + max(more, 0)})
    return replace(saved, settings=settings, start=start)


def _names(saved: Preset, sources: Sources) -> list[str]:
    """Those that `sources` would choose with the show's model; or none, if it cannot."""
    from rtsep.engine.sources.selection import select_sources
    from rtsep.io.model_file import as_model

    model = as_model(saved.model)
    with suppress(RtsepError):
        return [source.name for source in select_sources(sources, model)]
    return []


def _with_named_sources(preset: Preset, names: Iterable[str]) -> Preset:
    """The usual sources, unless the flags name one that those lack. Then as for a remix."""
    named = [name for name in names if not name.removeprefix("spare").isdigit()]
    if not named:
        return preset
    from rtsep.engine.config.groups import with_suitable_sources
    from rtsep.engine.sources.selection import DEFAULT_SOURCES

    return preset if set(named) <= set(DEFAULT_SOURCES) else with_suitable_sources(preset, named)


def _digest(path: Path) -> str:
    """It survives a move of the file, but not a change. A built-in preset, which upgrades change, goes by its name."""
    if path in built_in_presets().values():
        return path.stem
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16] if path.is_file() else ""
    return ""
