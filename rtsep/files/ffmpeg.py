"""What ffmpeg is told about an input, and what ffprobe says is in it."""

import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GET_FFMPEG = "Get it with apt install ffmpeg, brew install ffmpeg or winget install ffmpeg."

# ffmpeg counts these formats' time from the first of the streams in use, and not from the first of all.
_TIMED_BY_STREAMS_IN_USE = ("mpegts", "mpeg", "ogg")


@dataclass(frozen=True)
class Track:
    codec: str
    language: str
    title: str
    default: bool
    commentary: bool  # or a description for the blind


@dataclass(frozen=True)
class Container:
    """A file that may hold several audio tracks and a picture."""

    path: Path
    format: str
    seconds: float | None
    tags: dict[str, str]
    has_picture: bool  # a moving one: cover art does not count
    picture_codecs: frozenset[str]  # of cover art too
    audio: tuple[Track, ...]
    subtitles: tuple[Track, ...]
    track: int  # the audio track that is read, from 1

    def timeline_words(self, input_index: int) -> list[str]:
        """A further output that writes nothing, where one is needed to keep sound and picture on one timeline."""
        if not (self.has_picture and self.format in _TIMED_BY_STREAMS_IN_USE):
            return []
        streams = ["-map", f"{input_index}:V", "-map", f"{input_index}:a:{self.track - 1}"]
        return [*streams, "-c", "copy", "-f", "null", "-"]


def has_ffmpeg() -> bool:
    return shutil.which("ffmpeg") is not None


def input_words(path: Path | None) -> list[str]:
    """Name a file, or standard input. Neither a file's name nor a playlist in it can be taken for an address."""
    protocol, name = ("file", path.absolute()) if path else ("pipe", 0)
    return ["-protocol_whitelist", protocol, "-i", f"{protocol}:{name}"]


def probe(path: Path, track: int | None = None) -> Container | None:
    """None if ffprobe is missing or cannot read the file. Without a `track`, the one a player would choose is read."""
    command = ["ffprobe", "-v", "error", *input_words(path), "-show_format", "-show_streams", "-of", "json"]
    try:
        output = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
        report = json.loads(output.decode(errors="replace"))
        whole, streams = report["format"], report["streams"]
    except (OSError, ValueError, KeyError):
        return None

    def of_kind(kind: str) -> list[dict[str, Any]]:
        return [stream for stream in streams if stream.get("codec_type") == kind]

    audio = tuple(map(_track, of_kind("audio")))
    preferred = min(range(len(audio)), key=lambda index: (not audio[index].default, audio[index].commentary), default=0)
    return Container(
        path=path,
        format=whole.get("format_name", ""),
        seconds=float(whole["duration"]) if "duration" in whole else None,
        tags=_tags(whole),
        has_picture=any(not stream["disposition"].get("attached_pic") for stream in of_kind("video")),
        picture_codecs=frozenset(stream.get("codec_name", "") for stream in of_kind("video")),
        audio=audio,
        subtitles=tuple(map(_track, of_kind("subtitle"))),
        track=track or preferred + 1,
    )


def _track(stream: dict[str, Any]) -> Track:
    tags, disposition = _tags(stream), stream["disposition"]
    return Track(
        codec=stream.get("codec_name", ""),
        language=tags.get("language", "").removeprefix("und"),
        title=tags.get("title", ""),
        default=bool(disposition.get("default")),
        commentary=bool(disposition.get("comment") or disposition.get("visual_impaired")),
    )


def _tags(section: dict[str, Any]) -> dict[str, str]:
    return {key.lower(): value for key, value in section.get("tags", {}).items()}
