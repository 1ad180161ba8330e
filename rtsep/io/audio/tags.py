"""What a file says about its audio, in one form for every format."""

import dataclasses
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

FINGERPRINT = "rtsep_input"  # marks an output with the input that it was made from
TIME_REFERENCE = "time_reference"  # BWF timecode: the first sample's place, in samples since midnight

CHAPTERS = "chapters"
VORBIS_CHAPTER = re.compile(r"chapter\d+")
FRONT_COVER = 3  # among the picture types of ID3v2, which FLAC and Ogg share

# FFmpeg's names, where they differ from those of Vorbis comments.
_SYNONYMS = {"track": "tracknumber", "disc": "discnumber", "album_artist": "albumartist", "description": "comment"}
# These describe the input's own samples or their encoding, and would be false of an output.
_STALE = (
    *("replaygain_", "r128_", "mp3gain_", "itunnorm", "itunsmpb", "acoustid_fingerprint", "accuraterip"),
    *("encoder", "encoding params", "waveformatextensible_", "major_brand", "minor_version", "compatible_brands"),
    FINGERPRINT,
)
_IMAGES = ((b"\xff\xd8\xff", "image/jpeg"), (b"\x89PNG", "image/png"), (b"GIF8", "image/gif"))


class Cover(NamedTuple):
    data: bytes
    mime: str
    kind: int = FRONT_COVER
    description: str = ""

    def identified(self) -> "Cover":
        """With the type that its bytes show. Tags often state another, or a misspelt one such as image/jpg."""
        return self._replace(mime=next((mime for start, mime in _IMAGES if self.data.startswith(start)), self.mime))


@dataclass(frozen=True)
class Tags:
    """Any format can be given `text` and `covers`. One that has the input's form of tag gets that whole instead."""

    text: dict[str, list[str]] = field(default_factory=dict)  # under the names of Vorbis comments, in lower case
    covers: tuple[Cover, ...] = ()
    native: dict[str, Any] = field(default_factory=dict)  # the tags as they were stored, by form, but for stale ones
    others: tuple[str, ...] = ()  # what `text` and `covers` cannot express, as a warning would name each
    spellings: dict[str, str] = field(default_factory=dict)  # of names whose case matters in ID3v2 and MP4
    file: Path | None = None

    def __or__(self, other: "Tags") -> "Tags":
        """Both tags of one file. Where they differ, `other` wins."""
        others = tuple(dict.fromkeys(self.others + other.others))
        text, spellings = self.text | other.text, self.spellings | other.spellings
        return Tags(text, other.covers or self.covers, self.native | other.native, others, spellings)

    def beyond(self, held: "Tags") -> "Tags":
        """The text and covers that must be added to a tag that has these."""
        text = {name: values for name, values in self.text.items() if name not in held.text}
        return Tags(text, () if held.covers else self.covers, spellings=self.spellings)

    def first(self, name: str) -> str:
        return self.text.get(name, [""])[0]

    def for_output(self, fingerprint: str | None) -> "Tags":
        """The tags that stay true of audio made from this file, with the file's fingerprint."""
        text = {name: values for name, values in self.text.items() if not is_stale(name)}
        return dataclasses.replace(self, text=text | ({FINGERPRINT: [fingerprint]} if fingerprint else {}))

    def of_excerpt(self, first_frame: int) -> "Tags":
        """The timecode moves on. Chapters would point to the wrong places, so a tag that has any is not kept whole."""
        text = {name: values for name, values in self.text.items() if not VORBIS_CHAPTER.fullmatch(name)}
        if (timecode := self.timecode()) is not None:
            text[TIME_REFERENCE] = [str(timecode + first_frame)]
        return dataclasses.replace(self, text=text, native={} if CHAPTERS in self.others else self.native)

    def timecode(self) -> int | None:
        samples = self.first(TIME_REFERENCE)
        return int(samples) if samples.isdecimal() and len(samples) < 20 else None  # it must fit in 64 bits

    def resampled(self, ratio: float) -> "Tags":
        if (timecode := self.timecode()) is None or ratio == 1:
            return self
        return dataclasses.replace(self, text=self.text | {TIME_REFERENCE: [str(round(timecode * ratio))]})


def is_stale(name: str) -> bool:
    return name.lower().startswith(_STALE)


def is_rewritten(name: str) -> bool:
    """Whether an output's value for this tag comes from `Tags.text` alone, and never from a native tag."""
    return is_stale(name) or name.lower() == TIME_REFERENCE


def common_name(name: str) -> str:
    name = name.lower()
    if name.startswith("musicbrainz "):  # "MusicBrainz Album Id" is MUSICBRAINZ_ALBUMID among Vorbis comments
        return "musicbrainz_" + name.removeprefix("musicbrainz ").replace(" ", "")
    return _SYNONYMS.get(name, name)


def collected(pairs: Iterable[tuple[str, object]]) -> dict[str, list[str]]:
    """Names and values as `Tags.text` holds them: no value is empty or repeated."""
    text: dict[str, list[str]] = {}
    for name, value in pairs:
        name = common_name(name)
        if (value := str(value).replace("\0", "")) and value not in text.get(name, []):
            text.setdefault(name, []).append(value)
    return text
