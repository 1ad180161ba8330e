"""`rtsep.Model`, and its file: a NumPy .npz archive of plain arrays and one JSON header.

docs/reference/model-file.md describes it.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS
from rtsep.engine.nmf.dictionary import MAX_SHIFT
from rtsep.engine.pitch.detector import FAMILIES
from rtsep.engine.sources.source import (
    KINDS,
    MAX_STORED_SOURCES,
    MAX_TEMPLATES,
    STORED_NAMES,
    Source,
    check_names,
    stored_as,
)
from rtsep.errors import RtsepError
from rtsep.io.atomic import folded, real_path, whole_or_nothing

FORMAT, VERSION = "rtsep-model", 2
_MAX_HEADER_BYTES = 1 << 16
_RANGES = {
    "reach": (0, MAX_SHIFT),
    "hold": (0, 1),
    "highest_hz": (400, 1e6),
    "low_note": (0, 127),
    "high_note": (0, 127),
    "reverberance": (0, 1),
}
_ADDED_IN_2 = {"reverberance": 0}
_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    SyntaxError,
    OSError,
    zlib.error,
    zipfile.BadZipFile,
)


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

    def __iter__(self) -> Iterator[Source]:
        """For rtsep's own packages: `Source` is not part of the public interface."""
        return iter(self._sources)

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


def write_model(sources: Sequence[Source], path: str | os.PathLike[str], precision: type = np.float32) -> None:
    entries = [
        {key: getattr(source, STORED_NAMES.get(key, key)) for key in ("name", "kind", "learned", "families", *_RANGES)}
        for source in sources
    ]
    header = json.dumps({"format": FORMAT, "version": VERSION, "sources": entries})
    arrays: dict[str, Any] = {"header": np.frombuffer(header.encode(), np.uint8)}
    for index, source in enumerate(sources):
        arrays[f"templates_{index}"] = source.templates.astype(precision)
        arrays[f"notes_{index}"] = source.notes.astype(np.float32)
        if source.spatial_covariance is not None:
            arrays[f"place_{index}"] = source.spatial_covariance.astype(np.float32)
    with whole_or_nothing(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read_model(path: str | os.PathLike[str]) -> tuple[Source, ...]:
    if not isinstance(path, str | os.PathLike):
        raise RtsepError(f"A model is a file or an rtsep.Model, not {type(path).__name__}.")
    try:
        file = open(path, "rb")  # noqa: PTH123, SIM115
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise RtsepError(f"Cannot read the model {path}: {cause}. `rtsep learn` makes one.") from None
    foreign = RtsepError(f"{path} is not an rtsep model. `rtsep learn` makes one.")
    try:
        with file:
            if file.read(2) != b"PK":
                raise foreign
            with zipfile.ZipFile(file) as archive:
                if "header.npy" not in archive.namelist():
                    raise foreign
                header = json.loads(_read_array(archive, "header", _MAX_HEADER_BYTES).tobytes())
                if not isinstance(header, dict) or header.get("format") != FORMAT:
                    raise foreign
                if header["version"] > VERSION:
                    raise RtsepError(
                        f"The model {path} has version {header['version']}, and this rtsep reads up to {VERSION}. "
                        "Upgrade rtsep."
                    )
                missing = _ADDED_IN_2 if header["version"] < 2 else {}
                return _read_sources(archive, [missing | entry for entry in header["sources"]])
    except RtsepError:
        raise
    except _DAMAGE as error:
        cause = " ".join(str(error).split())[:100]
        raise RtsepError(f"The model {path} is damaged ({cause}). Copy it again, or learn it again.") from None


def _read_sources(archive: zipfile.ZipFile, entries: list[dict[str, Any]]) -> tuple[Source, ...]:
    if not 1 <= len(entries) <= MAX_STORED_SOURCES:
        raise ValueError(f"it has {len(entries)} sources; the limit is {MAX_STORED_SOURCES}")
    try:
        check_names([entry["name"] for entry in entries])
    except RtsepError:
        raise ValueError("a source's name is not allowed") from None
    return tuple(_read_source(archive, index, entry) for index, entry in enumerate(entries))


def _read_source(archive: zipfile.ZipFile, index: int, entry: dict[str, Any]) -> Source:
    for key, (low, high) in _RANGES.items():
        if not low <= entry[key] <= high:
            raise ValueError(f"{key} is out of range")
    templates = _read_floats(archive, f"templates_{index}", (len(FRAME_LAGS), BANDS), 1.001)
    notes = _read_floats(archive, f"notes_{index}", (), 127)
    if entry["kind"] not in KINDS or len(notes) != len(templates) or not templates.any(axis=(1, 2)).all():
        raise ValueError(f"source {index + 1} is inconsistent")
    if not set(entry["families"]) <= set(FAMILIES):
        raise ValueError(f"source {index + 1} is of an unknown family")
    return stored_as(entry, templates, notes, _read_covariance(archive, f"place_{index}"))


def _read_covariance(archive: zipfile.ZipFile, name: str) -> Floats | None:
    if f"{name}.npy" not in archive.namelist():
        return None
    covariance = _read_array(archive, name, 3 * BANDS)
    if covariance.dtype.kind != "f" or covariance.shape != (BANDS, 3):
        raise ValueError(f"{name} has the wrong shape")
    if not (np.all(abs(covariance) <= 1.001) and np.all(np.linalg.norm(covariance.astype(float), axis=1) <= 1.001)):
        raise ValueError(f"{name} is out of range")
    return covariance.astype(np.float32, order="C")


def _read_floats(archive: zipfile.ZipFile, name: str, row_shape: tuple[int, ...], largest: float) -> Floats:
    array = _read_array(archive, name, MAX_TEMPLATES * int(np.prod(row_shape)))
    if array.dtype.kind != "f" or array.shape[1:] != row_shape or not array.ndim or not len(array):
        raise ValueError(f"{name} has the wrong shape")
    if not np.all((array >= 0) & (array <= largest)):
        raise ValueError(f"{name} is out of range")
    return array.astype(np.float32, order="C")


def _read_array(archive: zipfile.ZipFile, name: str, most_values: int) -> np.ndarray:
    """Check the size that an array claims before making room for it."""
    with archive.open(f"{name}.npy") as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
    if np.prod(shape, dtype=float) > most_values or dtype.kind not in "fu":
        raise ValueError(f"{name} is too large, or not numbers")
    with archive.open(f"{name}.npy") as member:
        return npy.read_array(member, allow_pickle=False)
