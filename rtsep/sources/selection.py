"""From what the user asked for to the sources that the engine starts with."""

import dataclasses
from collections import Counter

import numpy as np

from rtsep.errors import RtsepError, suggestion
from rtsep.sources import factory
from rtsep.sources.model import Model
from rtsep.sources.source import Source


def select_sources(wanted: int | str | tuple[str, ...] | None, model: Model | None) -> tuple[Source, ...]:
    known = {source.name: source for source in model._sources} if model else {}
    if isinstance(wanted, str):
        raise RtsepError("A stream's sources are fixed when it starts, so `auto` cannot work here. Give a number.")
    if isinstance(wanted, int):
        edges = np.linspace(40, 80, wanted + 1)
        return tuple(factory.voice(f"source_{n + 1}", edges[n], edges[n + 1]) for n in range(wanted))
    names = wanted or tuple(known) or ("bass", "drums", "low", "high")
    sources, seen = [], Counter[str]()
    for name in names:
        seen[name] += 1
        if name in known:
            source = known[name]
        elif name == "drums":
            source = factory.drums(name)
        elif name in factory.RANGES or name == "rest":
            source = factory.voice(name, *factory.RANGES.get(name, (28, 90)))
        else:
            raise RtsepError(f"There is no source {name!r}.{suggestion(name, [*known, *factory.RANGES])}")
        sources.append(dataclasses.replace(source, name=name if seen[name] == 1 else f"{name}_{seen[name]}"))
    return tuple(sources)
