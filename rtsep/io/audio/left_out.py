"""Saying what an output lacks of its input. The written file is read again, so no list of formats' limits is kept."""

import re
import warnings
from collections import Counter
from pathlib import Path

from rtsep.errors import RtsepWarning
from rtsep.io.audio.container import Container, probe
from rtsep.io.audio.formats import FORMATS, Encoding
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import CHAPTERS, FINGERPRINT, Tags

_MOST_NAMED = 12


def warn_of_what_is_left_out(file: Path, chosen: Encoding, tags: Tags, video: Container | None) -> None:
    """`tags`, and the picture of `video`, were to be written to `file`."""
    wanted = _contents(tags, probe(video.path) if video and video.path else None)
    if not wanted or tags.file is None:
        return
    container = probe(file) if chosen.format != "wav" and (video or CHAPTERS in wanted) else None
    held = Counter(map(_key, _contents(read_tags(file, container), container if video else None)))
    lost = [
        f"some {part}" if held[_key(part)] else part
        for part, count in Counter(wanted).items()
        if held[_key(part)] < count
    ]
    if not lost:
        return
    if len(lost) > _MOST_NAMED:
        lost[_MOST_NAMED:] = [f"and {len(lost) - _MOST_NAMED} more"]
    ending = tags.file.suffix.lower().removeprefix(".")
    remedy = f" To keep more, write .{ending}." if ending in FORMATS and ending != chosen.format else ""
    advice = f"Left out of {tags.file} in writing {chosen.format.upper()}: {', '.join(lost)}.{remedy}"
    warnings.warn(advice, RtsepWarning, stacklevel=2)


def _contents(tags: Tags, video: Container | None) -> list[str]:
    parts = [*tags.others, *("cover art" for _ in tags.covers)]
    parts += [f"the tag {name}" for name in tags.text if name != FINGERPRINT]
    return [*parts, *(video.extras if video else ())]


def _key(part: str) -> str:
    """Formats differ in the case and the punctuation that they allow in a name."""
    return re.sub(r"[\W_]", "", part).lower()
