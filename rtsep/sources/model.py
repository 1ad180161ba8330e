"""A set of sources that can be stored."""

import os

from rtsep.sources.model_file import read_model, write_model
from rtsep.sources.source import Source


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


def as_model(model: str | os.PathLike[str] | Model | None) -> Model | None:
    return model if model is None or isinstance(model, Model) else Model.load(model)


def sources_of(model: Model) -> tuple[Source, ...]:
    """For rtsep's own packages: `Source` is not part of the public interface."""
    return model._sources
