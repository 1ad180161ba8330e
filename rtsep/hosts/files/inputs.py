"""From the names on a command line to input files: folders are searched, and wildcards expanded."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.hosts.files.folders import leave_out, matches, tree
from rtsep.hosts.files.workers import output_names
from rtsep.io.atomic import real_path
from rtsep.io.audio.provenance import is_output
from rtsep.io.audio.reading import is_pipe
from rtsep.io.excerpts import excerpt_of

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
    as_files = {folder: Path(f"{real_path(folder)}.folder") for folder in folders}
    folder_names = output_names(list(dict.fromkeys(as_files.values())))

    places: dict[Path, Path] = {}
    empty = []
    for path in paths:
        if path not in as_files:
            places.setdefault(path, Path())
            continue
        top = Path(folder_names[as_files[path]] if len(paths) > 1 else "")
        if not (files := list(_media_files(path, output_folder))):
            empty.append(path)
        for file in files:
            places.setdefault(file, top / file.parent.relative_to(path))
    nothing = "holds no audio or video files, other than any outputs of an earlier run"
    if not places:
        raise RtsepError(f"{empty[0]} {nothing}. Check the path, or name the files themselves.")
    for folder in empty:
        leave_out(folder, f"it {nothing}")
    places = {path: places[path] for path in _each_file_once(list(places))}

    neighbours = defaultdict(list)
    for path, place in places.items():
        neighbours[place].append(path)
    names = {path: name for group in neighbours.values() for path, name in output_names(group).items()}
    found = [Input(path, place, names[path]) for path, place in places.items()]
    return Inputs(found, is_batch=len(paths) > 1 or bool(folders))


def _expanded(word: Path) -> list[Path]:
    """Do what the shells of Windows leave undone."""
    if os.path.lexists(word):
        return [word]
    pattern = os.path.expanduser(word)  # noqa: PTH111 (Path's raises on an unknown user)
    if "*" not in pattern and "?" not in pattern:
        return [Path(pattern)]
    excerpt = excerpt_of(pattern)
    if not (found := sorted(matches(excerpt.path))):
        raise RtsepError(f"No file matches {word}. Check the path.")
    return [Path(f"{path}{excerpt.suffix}") for path in found]


def _each_file_once(paths: Sequence[Path]) -> list[Path]:
    """Of several names for one file, one that is no link is kept."""
    kept: dict[Path, Path] = {}
    for path in sorted(paths, key=lambda path: (os.path.islink(path), len(path.parts))):  # noqa: PTH114
        if (first := kept.setdefault(real_path(path), path)) != path:
            leave_out(path, f"it is the same file as {first}")
    chosen = set(kept.values())
    return [path for path in paths if path in chosen]


def _media_files(top: Path, output_folder: Path) -> Iterator[Path]:
    """Where the search comes upon the output folder, the outputs of an earlier run are left out."""
    outputs = real_path(output_folder)
    starts_among_outputs = outputs in real_path(top).parents  # then they are what was asked for
    for folder, names in tree(top):
        holds_outputs = not starts_among_outputs and real_path(folder).is_relative_to(outputs)
        for path in (folder / name for name in names):
            if path.suffix.lower() in _SUFFIXES and not (holds_outputs and is_output(path)):
                yield path
