"""Telling whether an output was made from a given input, by a fingerprint in its tags."""

import hashlib
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.io.audio.note_files import NOTE_FORMATS, mark_of
from rtsep.io.audio.reading import AudioReader, open_audio
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import FINGERPRINT, Tags

# A file of up to 4 MiB is hashed whole. Of a longer one, as much is taken from evenly spaced places.
_PIECES, _PIECE_BYTES = 64, 1 << 16
_LENGTH_TOLERANCE_SECONDS = 0.1  # lossy encoders pad their last frame


def fingerprint(path: Path) -> str:
    """It depends on the file's content alone, so the file can be moved or renamed."""
    size = path.stat().st_size
    digest = hashlib.blake2b(str(size).encode(), digest_size=8)
    with path.open("rb") as file:
        for position in range(0, size, max(size // _PIECES, _PIECE_BYTES)):
            file.seek(position)
            digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()


def input_mark(reader: AudioReader) -> str | None:
    return fingerprint(reader.file) + reader.excerpt.suffix if reader.file else None


def output_tags(reader: AudioReader) -> Tags:
    """The tags for whatever is made from this input. A pipe gives none."""
    if reader.file is None:
        return Tags()
    tags, excerpt = read_tags(reader.file, reader.container), reader.excerpt
    if excerpt.suffix:
        tags = tags.of_excerpt(round(excerpt.start * reader.sample_rate))
    return tags.for_output(input_mark(reader))


def is_from_another_input(output: Path, reader: AudioReader) -> bool:
    """An output with no fingerprint is judged by its length. Where nothing tells, the answer is no."""
    if output.suffix[1:].lower() in NOTE_FORMATS:
        return bool(reader.file) and mark_of(output) not in ("", input_mark(reader))
    if reader.file and (mark := read_tags(output).first(FINGERPRINT)):
        return mark != input_mark(reader)
    try:
        with open_audio(output) as made:
            if not (made.frames and reader.frames):
                return False
            return abs(made.frames / made.sample_rate - reader.frames / reader.sample_rate) > _LENGTH_TOLERANCE_SECONDS
    except RtsepError:
        return False


def is_output(path: Path) -> bool:
    """Whether rtsep wrote this file."""
    return FINGERPRINT in read_tags(path).text
