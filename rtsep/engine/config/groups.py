"""Names that stand for several sources, and the sources that suit the names on a command line."""

import dataclasses
from collections.abc import Iterable, Sequence

from rtsep.engine.config.declarations import changed
from rtsep.engine.config.mixer_setup import find_source, no_such_source
from rtsep.engine.config.preset import Preset
from rtsep.engine.sources.factory import instrument_names, plain_name
from rtsep.engine.sources.selection import ACCOMPANIMENT_NAMES, BAND, DEFAULT_SOURCES, VOICE_NAMES
from rtsep.errors import RtsepError

_VOCAL_NAMES = ("vocal", "voice", "vox", "speech")  # how a voice's name begins, in the factory or in a model
_ALIASES = ("speech", *ACCOMPANIMENT_NAMES)  # for sources that may have other names


def with_suitable_sources(preset: Preset, names: Iterable[str]) -> Preset:
    """Where nothing else chooses the sources: a band, with any other instruments that are named."""
    if preset.settings.sources is not None or preset.model:
        return preset
    named = [name for name in dict.fromkeys(names) if not name.isdigit() and name.lower() not in _ALIASES]
    mentioned = {*named, *preset.mixer.sources, *(binding.source for binding in preset.midi.bindings)}
    usual = DEFAULT_SOURCES if {"low", "high"} & mentioned and "vocals" not in named else BAND
    lowered = {name.lower(): name for name in named}  # a source takes the spelling that is used for it
    sources = [*(lowered.pop(name, name) for name in usual), *lowered.values()]
    return dataclasses.replace(preset, settings=changed(preset.settings, {"sources": sources}))


def with_middle_lines(preset: Preset) -> Preset:
    """Where nothing else chooses the sources: the usual ones, and strips for the inner players of an ensemble."""
    settings = preset.settings
    if settings.sources is not None or preset.model or settings.spare or settings.run != "stream":
        return preset
    return dataclasses.replace(preset, settings=changed(settings, {"sources": [*DEFAULT_SOURCES, "middle", "middle"]}))


def names_to_listen_for(preset: Preset, names: Iterable[str]) -> list[str]:
    """The names, if each file's other sources can be chosen to suit it. A number or a group needs a known line-up."""
    named, settings = list(dict.fromkeys(names)), preset.settings
    is_open = settings.sources is None and not preset.model and not preset.mixer.sources and settings.run == "stream"
    return named if is_open and all(plain_name(name) in instrument_names() for name in named) else []


def members(name: str, sources: Sequence[str]) -> list[str]:
    """The source with this name or number, or with a synonym of it; or, for the accompaniment, all but the voices."""
    if (index := find_source(name, sources)) is not None:
        return [sources[index]]
    for names in (VOICE_NAMES, ACCOMPANIMENT_NAMES):
        if name.lower() in names and (synonyms := [source for source in sources if source.lower() in names]):
            return synonyms
    if name.lower() not in ACCOMPANIMENT_NAMES:
        raise RtsepError(no_such_source(name, sources))
    players = [source for source in sources if not source.lower().startswith(_VOCAL_NAMES)]
    if not 0 < len(players) < len(sources):
        raise RtsepError(
            f"{name} means all but the vocals, and the sources are {', '.join(sources)}. "
            f"Give --sources {','.join(BAND)}, or name them one by one."
        )
    return players


def stem_groups(only: Sequence[str], sources: Sequence[str]) -> dict[str, list[str]]:
    """Each stem's name, and the sources that add up to it. `only` names some, and the last holds all the others."""
    if not only:
        return {source: [source] for source in sources}
    groups: dict[str, list[str]] = {}
    for name in only:
        group = members(name, sources)
        if shared := [source for source in group if any(source in other for other in groups.values())]:
            raise RtsepError(f"--only asks for {shared[0]} twice. Name each source once.")
        groups[name.lower() if name.lower() in _ALIASES and name not in sources else group[0]] = group
    others = [source for source in sources if not any(source in group for group in groups.values())]
    if others:
        groups[_name_of_the_rest(list(groups), others)] = others
    return groups


def _name_of_the_rest(asked: Sequence[str], others: Sequence[str]) -> str:
    only = asked[0].lower() if len(asked) == 1 else ""
    if only in ("speech", "music"):
        return "music" if only == "speech" else "speech"
    if len(others) == 1 and others[0].lower().startswith((*_VOCAL_NAMES, *ACCOMPANIMENT_NAMES)):
        return others[0]
    return "instrumental" if only == "vocals" else "_".join(["no", *asked])
