"""A set of sources that can be stored."""

import os
from pathlib import Path

from rtsep.engine.sources.model_file import read_model, write_model
from rtsep.engine.sources.source import Source
from rtsep.errors import RtsepError
from rtsep.io.atomic import folded, real_path


class Model:
    """Sources learned by `rtsep.learn` or adapted by a `Separator`. It suits every sample rate and latency."""

    def __init__(self, sources: tuple[Source, ...]) -> None:
        self._sources = sources

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self._sources)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        return cls(read_model(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file, replacing any that is there."""
        write_model(self._sources, path)

    def __repr__(self) -> str:
        return f"<rtsep.Model of {', '.join(self.names)}>"


def as_model(model: str | os.PathLike[str] | tuple[Path, ...] | Model | None) -> Model | None:
    if isinstance(model, tuple):
        return _joined(model)
    return model if model is None or isinstance(model, Model) else Model.load(model)


def _joined(paths: tuple[Path, ...]) -> Model:
    """The sources of several files, in order."""
    sources: list[Source] = []
    owners: dict[str, Path] = {}
    for path in {real_path(path): path for path in paths}.values():
        for source in read_model(path):
            if (name := folded(source.name)) in owners:
                raise RtsepError(
                    f"{owners[name]} and {path} both have a source {source.name!r}. "
                    "Leave one model out, or learn that source again under another name."
                )
            owners[name] = path
            sources.append(source)
    return Model(tuple(sources))


def sources_of(model: Model) -> tuple[Source, ...]:
    """For rtsep's own packages: `Source` is not part of the public interface."""
    return model._sources
