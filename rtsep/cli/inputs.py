"""From the names on a command line to input files: folders are searched, and wildcards expanded."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rtsep.cli.batch import output_names
from rtsep.errors import RtsepError
from rtsep.files.opening import cannot_read
from rtsep.files.provenance import is_output
from rtsep.files.reading import is_pipe

# What is taken from a folder. A file that is named by itself may have any ending.
_AUDIO_ENDINGS = (
    "aac ac3 aif aifc aiff amr ape au bwf caf dff dsf dts eac3 flac m4a m4b mka mp2 mp3 mpc oga ogg opus rf64 tta w64 "
    "wav wave wma wv"
)
_VIDEO_ENDINGS = "3gp avi flv m2ts m4v mkv mov mp4 mpeg mpg mts mxf ogv ts vob webm wmv"
_SUFFIXES = {f".{ending}" for ending in f"{_AUDIO_ENDINGS} {_VIDEO_ENDINGS}".split()}


class Input(NamedTuple):
    path: Path
    folder: Path  # where its outputs go, inside the output folder
    name: str  # what they are called after; no other input with that folder has it


class Inputs(NamedTuple):
    found: list[Input]
    is_batch: bool  # several files, or a folder with any number

    @property
    def paths(self) -> list[Path]:
        return [each.path for each in self.found]


def find_inputs(words: Sequence[Path], output_folder: Path) -> Inputs:
    """A folder's tree is mirrored. Beside other inputs, it goes under the folder's own name."""
    paths = list(dict.fromkeys(path for word in words for path in _expanded(word)))
    folders = [path for path in paths if not is_pipe(path) and os.path.isdir(path)]  # noqa: PTH112
    # output_names takes off an ending, so a folder is given one to lose.
    as_files = {folder: Path(f"{folder.resolve()}.folder") for folder in folders}
    folder_names = output_names(list(dict.fromkeys(as_files.values())))

    places: dict[Path, Path] = {}
    for path in paths:
        if path not in as_files:
            places.setdefault(path, Path())
            continue
        top = Path(folder_names[as_files[path]] if len(paths) > 1 else "")
        if not (files := list(_media_files(path, output_folder))):
            raise RtsepError(
                f"{path} holds no audio or video files, other than any outputs of an earlier run. "
                "Check the path, or name the files themselves."
            )
        for file in files:
            places.setdefault(file, top / file.parent.relative_to(path))

    neighbours = defaultdict(list)
    for path, place in places.items():
        neighbours[place].append(path)
    names = {path: name for group in neighbours.values() for path, name in output_names(group).items()}
    found = [Input(path, place, names[path]) for path, place in places.items()]
    return Inputs(found, is_batch=len(found) > 1 or bool(folders))


def _expanded(word: Path) -> list[Path]:
    """Do what the shells of Windows leave undone. Only * and ? are wild: brackets are common in albums' names."""
    if os.path.lexists(word):
        return [word]
    pattern = os.path.expanduser(word)  # noqa: PTH111 (Path's raises on an unknown user)
    if "*" not in pattern and "?" not in pattern:
        return [Path(pattern)]
    if not (matches := glob.glob(pattern.replace("[", "[[]"), recursive=True)):  # noqa: PTH207
        raise RtsepError(f"No file matches {word}. Check the path.")
    return sorted(map(Path, matches))


def _media_files(folder: Path, output_folder: Path) -> Iterator[Path]:
    """Hidden files are left out, and so are the outputs of an earlier run into the same place."""

    def refuse(error: OSError) -> None:
        raise cannot_read(error.filename, error)

    def is_earlier_output(path: Path) -> bool:
        return holds_outputs and path.parent.resolve().is_relative_to(outputs) and is_output(path)

    outputs = output_folder.resolve()
    holds_outputs = outputs.is_relative_to(folder.resolve())
    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in _SUFFIXES and path.is_file() and not is_earlier_output(path):
                yield path
