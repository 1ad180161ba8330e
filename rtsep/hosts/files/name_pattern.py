"""`--name`: a pattern for the names of outputs, filled from an input's name and tags."""

import hashlib
import re
import string
from collections.abc import Container
from pathlib import Path

from rtsep.errors import RtsepError, suggestion
from rtsep.file_names import as_whole_name, without_reserved
from rtsep.hosts.files.inputs import Input
from rtsep.io.audio.formats import FORMATS
from rtsep.io.audio.reading import is_pipe
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import Tags
from rtsep.io.excerpts import excerpt_of

SOURCE = "\0"  # stands for a stem's name until that is known; no file name can hold it

_TAG_FIELDS = ("title", "artist", "album", "track")
_MAX_FIELD_BYTES = 80
_MAX_NAME_BYTES = 255
_KEPT_END_BYTES = 24  # for a file's ending, and a word such as -remix before it


class NamePattern:
    def __init__(self, pattern: str, *, for_stems: bool, formats: Container[str] = FORMATS) -> None:
        """A pattern may end as a file does, which then gives its `format`."""
        body, _, ending = pattern.rpartition(".")
        self.format = ending.lower() if body and ending.lower() in formats else None
        self._parts = re.split(r"[/\\]", body if self.format else pattern)
        example = '"{input}/{source}"' if for_stems else '"{artist} - {title}"'
        if any(not part.strip(". ") for part in self._parts) or re.match(r"[A-Za-z]:[/\\]", pattern):
            raise RtsepError(f"--name {pattern!r} is not a name inside the output folder. Give one such as {example}.")
        try:
            pieces = [piece for part in self._parts for piece in string.Formatter().parse(part)]
            if any(spec or conversion for _, _, spec, conversion in pieces):
                raise ValueError
        except ValueError:
            raise RtsepError(f"--name cannot be {pattern!r}. Put fields between braces, as in {example}.") from None
        self._fields = {field for _, field, _, _ in pieces if field is not None}
        known = ["input", *(["source"] if for_stems else []), *_TAG_FIELDS]
        for field in sorted(self._fields.difference(known)):
            raise RtsepError(f"--name has no field {field!r}.{suggestion(field, known)} They are {', '.join(known)}.")
        if for_stems and "source" not in self._fields:
            raise RtsepError(f"--name needs {{source}}, or the stems would share one file. Give one such as {example}.")

    def filled(self, input: Input) -> str:
        """A relative path without its ending, with SOURCE where a stem's name belongs."""
        file = excerpt_of(input.path).path
        has_tags = self._fields.intersection(_TAG_FIELDS) and not is_pipe(file) and file.is_file()
        tags = read_tags(file) if has_tags else Tags()
        values = {
            "title": tags.first("title") or input.name,
            "artist": tags.first("artist") or tags.first("albumartist") or "Unknown artist",
            "album": tags.first("album") or "Unknown album",
            "track": tags.first("tracknumber").partition("/")[0].zfill(2),
        }
        fields = {field: _start(without_reserved(value), _MAX_FIELD_BYTES) for field, value in values.items()}
        fields |= {"input": input.name, "source": SOURCE}
        return str(Path(*(as_whole_name(without_reserved(part).format_map(fields)) for part in self._parts)))


def fitted(name: str, source: str = "") -> str:
    """The name with `source` for SOURCE, shortened if file systems would refuse it. The source stays whole."""
    pieces = name.split(SOURCE)
    for index in sorted(range(len(pieces)), key=lambda index: -_size(pieces[index])):
        if (excess := _size(source.join(pieces)) - _MAX_NAME_BYTES) > 0:
            pieces[index] = _abridged(pieces[index], _size(pieces[index]) - excess)
    whole = source.join(pieces)
    return whole if _size(whole) <= _MAX_NAME_BYTES else _abridged(whole, _MAX_NAME_BYTES)


def _abridged(text: str, size: int) -> str:
    """A checksum stands for the middle, so that texts which differ only there still differ."""
    end = text.encode(errors="replace")[-_KEPT_END_BYTES:].decode(errors="ignore").replace("?", "_")
    end = f"~{hashlib.sha256(ascii(text).encode()).hexdigest()[:8]}~{end}"
    return min(text, _start(text, max(size - _size(end), 0)) + end, key=_size)


def _start(text: str, size: int) -> str:
    return text.encode(errors="replace")[:size].decode(errors="ignore").replace("?", "_")


def _size(text: str) -> int:
    return len(text.encode(errors="replace"))
