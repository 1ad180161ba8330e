"""What a file says about its audio, in one form for every format."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

FINGERPRINT = "rtsep_input"  # marks an output with the input that it was made from
TIME_REFERENCE = "time_reference"  # BWF timecode: the first sample's place, in samples since midnight

FRONT_COVER = 3  # among the picture types of ID3v2, which FLAC and Ogg share

# ffmpeg's names, where they differ from those of Vorbis comments.
_SYNONYMS = {"track": "tracknumber", "disc": "discnumber", "album_artist": "albumartist", "description": "comment"}
# These describe the input's own samples or their encoding, and would be false of an output.
_STALE = (
    *("replaygain_", "r128_", "mp3gain_", "itunnorm", "itunsmpb", "acoustid_fingerprint", "accuraterip"),
    *("encoder", "encoding params", "waveformatextensible_", "major_brand", "minor_version", "compatible_brands"),
    FINGERPRINT,
)


class Cover(NamedTuple):
    data: bytes
    mime: str
    kind: int = FRONT_COVER
    description: str = ""


@dataclass(frozen=True)
class Tags:
    text: dict[str, list[str]] = field(default_factory=dict)  # under the names of Vorbis comments, in lower case
    covers: tuple[Cover, ...] = ()
    broadcast: dict[bytes, bytes] = field(default_factory=dict)  # a Broadcast WAV's own chunks

    def first(self, name: str) -> str:
        return self.text.get(name, [""])[0]

    def for_output(self, fingerprint: str | None) -> "Tags":
        """The tags that stay true of audio made from this file, with the file's fingerprint."""
        text = {name: values for name, values in self.text.items() if not name.startswith(_STALE)}
        return dataclasses.replace(self, text=text | ({FINGERPRINT: [fingerprint]} if fingerprint else {}))

    def timecode(self) -> int | None:
        samples = self.first(TIME_REFERENCE)
        return int(samples) if samples.isdecimal() and len(samples) < 20 else None  # it must fit in 64 bits

    def resampled(self, ratio: float) -> "Tags":
        if (timecode := self.timecode()) is None or ratio == 1:
            return self
        return dataclasses.replace(self, text=self.text | {TIME_REFERENCE: [str(round(timecode * ratio))]})


def collected(pairs: Iterable[tuple[str, object]]) -> dict[str, list[str]]:
    """Names and values as `Tags.text` holds them: no value is empty or repeated."""
    text: dict[str, list[str]] = {}
    for name, value in pairs:
        name = _SYNONYMS.get(name.lower(), name.lower())
        if (value := str(value).replace("\0", "")) and value not in text.get(name, []):
            text.setdefault(name, []).append(value)
    return text
