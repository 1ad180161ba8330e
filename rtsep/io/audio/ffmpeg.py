"""What ffmpeg is told about an input, and what ffprobe says is in it."""

import functools
import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

GET_FFMPEG = "Get it with apt install ffmpeg, brew install ffmpeg or winget install ffmpeg."
# An output that writes nothing. ffmpeg restarts its filters at each change, so it logs the first frame of each format.
# It logs the fifth too, which tells a real change from a damaged frame.
LOG_FORMATS = ["-vn", "-sn", "-af", "aselect='eq(n,0)+eq(n,4)',ashowinfo", "-f", "null", "-"]

# ffmpeg counts these formats' time from the first of the streams in use, and not from the first of all.
_TIMED_BY_STREAMS_IN_USE = ("mpegts", "mpeg", "ogg")
_SIDE_DATA = {"Display Matrix": "rotation", "Spherical Mapping": "360° projection"}
_FRAME = re.compile(r" n:([01]) .* channels:(\d+) chlayout:(.*?) rate:(\d+) ")


@dataclass(frozen=True)
class Track:
    codec: str
    language: str
    title: str
    default: bool
    commentary: bool  # or a description for the blind
    may_change_format: bool  # no header fixes its rate and layout, so each frame states its own


class FrameFormat(NamedTuple):
    sample_rate: int
    channels: int
    layout: str  # as ffmpeg names it
    lasts: bool


@dataclass(frozen=True)
class Container:
    """A file that may hold several audio tracks and a picture."""

    path: Path
    format: str
    start_seconds: float
    seconds: float | None
    tags: dict[str, str]
    has_picture: bool  # a moving one: cover art does not count
    picture_codecs: frozenset[str]  # of cover art too
    audio: tuple[Track, ...]
    subtitles: tuple[Track, ...]
    covers: tuple[tuple[int, str], ...]  # the index of each one's stream, and its file name
    has_chapters: bool
    extras: tuple[str, ...]  # what it has beside picture, sound and tags, as a warning would name each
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
    report = _report(path, "-show_format", "-show_streams", "-show_chapters")
    if "format" not in report:
        return None
    whole, streams = report["format"], report.get("streams", [])

    def of_kind(kind: str) -> list[dict[str, Any]]:
        return [stream for stream in streams if stream.get("codec_type") == kind]

    audio = tuple(map(_track, of_kind("audio")))
    preferred = min(range(len(audio)), key=lambda index: (not audio[index].default, audio[index].commentary), default=0)
    return Container(
        path=path,
        format=whole.get("format_name", ""),
        start_seconds=float(whole.get("start_time", 0)),
        seconds=float(whole["duration"]) if "duration" in whole else None,
        tags=_tags(whole),
        has_picture=any(not stream["disposition"].get("attached_pic") for stream in of_kind("video")),
        picture_codecs=frozenset(stream.get("codec_name", "") for stream in of_kind("video")),
        audio=audio,
        subtitles=tuple(map(_track, of_kind("subtitle"))),
        covers=tuple(
            (stream["index"], _tags(stream).get("filename", ""))
            for stream in of_kind("video")
            if stream["disposition"].get("attached_pic")
        ),
        has_chapters=bool(report.get("chapters")),
        extras=tuple(extra for stream in streams for extra in _extras(stream)),
        track=track or preferred + 1,
    )


def starts_trimmed(path: Path) -> bool:
    """Whether an edit list hides the first pictures, as it does after a cut between key frames."""
    report = _report(path, "-select_streams", "V:0", "-read_intervals", "%+#1", "-show_entries", "packet=flags")
    return any("D" in packet["flags"] for packet in report.get("packets", []))


def copied_picture(path: Path, stream: int) -> bytes:
    command = ["ffmpeg", "-nostdin", *input_words(path), "-map", f"0:{stream}", "-c", "copy", "-f", "image2pipe", "-"]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout


def logged_formats(log: bytes) -> frozenset[FrameFormat]:
    found = _FRAME.findall(log.decode(errors="replace"))
    return frozenset(FrameFormat(int(rate), int(channels), layout, n == "1") for n, channels, layout, rate in found)


def frame_formats(container: Container) -> frozenset[FrameFormat]:
    """Each format that the track passes through, as a broadcast does at its adverts; none if it cannot change."""
    if not (container.audio and container.audio[container.track - 1].may_change_format):
        return frozenset()
    status = container.path.stat()
    return _frame_formats(container.path.absolute(), container.track, (status.st_size, status.st_mtime_ns))


@functools.lru_cache(maxsize=1)  # it takes a decoding of the whole track, and a job may open its input several times
def _frame_formats(path: Path, track: int, _version: object) -> frozenset[FrameFormat]:
    command = ["ffmpeg", "-nostdin", "-nostats", *input_words(path), "-map", f"0:a:{track - 1}", *LOG_FORMATS]
    return logged_formats(subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stderr)


def _report(path: Path, *words: str) -> dict[str, Any]:
    command = ["ffprobe", "-v", "error", *input_words(path), *words, "-of", "json"]
    try:
        output = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
        return dict(json.loads(output.decode(errors="replace")))
    except (OSError, ValueError):
        return {}


def _extras(stream: dict[str, Any]) -> list[str]:
    kind, tag = stream.get("codec_type"), stream.get("codec_tag_string", "")
    if kind == "video":
        names = (each.get("side_data_type", "") for each in stream.get("side_data_list", []))
        return [f"the picture's {_SIDE_DATA.get(name, name)}" for name in names if name not in ("", "CPB properties")]
    if kind == "data" and tag not in ("text", "tmcd"):  # chapters and timecode, which go into other forms
        return [f"the data track {stream.get('codec_name', tag)}"]
    return {"subtitle": ["subtitles"], "attachment": ["attachments"]}.get(kind or "", [])


def _track(stream: dict[str, Any]) -> Track:
    tags, disposition = _tags(stream), stream["disposition"]
    return Track(
        codec=stream.get("codec_name", ""),
        language=tags.get("language", "").removeprefix("und"),
        title=tags.get("title", ""),
        default=bool(disposition.get("default")),
        commentary=bool(disposition.get("comment") or disposition.get("visual_impaired")),
        may_change_format=not stream.get("extradata_size"),
    )


def _tags(section: dict[str, Any]) -> dict[str, str]:
    return {key.lower(): value for key, value in section.get("tags", {}).items()}
