"""Opening a file with PyAV, and what it holds beside the sound. PyAV is loaded on first use, since that is slow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from av import Packet
    from av.container import InputContainer
    from av.stream import Stream

_LONGEST_GAP_SECONDS, _LONGEST_OVERLAP_SECONDS = 10, 0.1  # any more in a broadcast, and its clock was reset


class Track(NamedTuple):
    language: str
    title: str
    default: bool
    commentary: bool  # or a description for the blind


class Container(NamedTuple):
    """A file that may hold several audio tracks and a picture."""

    path: Path | None  # None for a pipe
    tags: dict[str, str]
    has_picture: bool
    audio: tuple[Track, ...]
    covers: tuple[tuple[bytes, str], ...]  # each with its file name
    has_chapters: bool
    extras: tuple[str, ...]  # what it has beside picture, sound and tags, as a warning would name each
    track: int  # the audio track that is read, from 1


@contextmanager
def demuxer(file: Any) -> Iterator["InputContainer"]:
    """FFmpeg gets an open file and no protocols, so neither a name nor a playlist can lead it anywhere else."""
    import av

    with av.open(file, "r", container_options={"protocol_whitelist": "none"}, metadata_errors="replace") as media:
        yield media


def pictures(media: "InputContainer") -> list[Any]:
    """The moving ones: cover art does not count."""
    return [stream for stream in media.streams.video if not _is(stream, "attached_pic")]


def described(media: "InputContainer", path: Path | None, track: int | None = None) -> Container:
    """Without a `track`, the one that a player would choose is read. Covers are not read."""
    audio = tuple(map(_track, media.streams.audio))
    preferred = min(range(len(audio)), key=lambda index: (not audio[index].default, audio[index].commentary), default=0)
    return Container(
        path=path,
        tags=_tags(media),
        has_picture=bool(pictures(media)),
        audio=audio,
        covers=(),
        has_chapters=bool(media.chapters()),
        extras=tuple(filter(None, map(_extra, media.streams))),
        track=preferred + 1 if track is None else track,
    )


def probe(path: Path) -> Container | None:
    """All that the file holds, its covers too. None if PyAV cannot read it."""
    import av

    try:
        with path.open("rb") as file, demuxer(file) as media:
            container, moving = described(media, path), pictures(media)
            stills = [stream for stream in media.streams.video if stream not in moving]
            packets = media.demux(*media.streams.video)  # the covers come first
            covers = tuple((bytes(next(packets)), _tags(still).get("filename", "")) for still in stills)
            # After a cut between key frames, an edit list hides the first pictures.
            trim = ("the trim (the hidden start now plays)",) if moving and next(packets).is_discard else ()
            return container._replace(covers=covers, extras=container.extras + trim)
    except av.FFmpegError:
        return None


def timed_packets(media: "InputContainer") -> Iterator["Packet"]:
    """The packets of all streams, on one timeline that starts at 0 and runs on where a broadcast's clock jumps."""
    import av

    may_jump = av.format.Flags.ts_discont in av.format.Flags(media.format.flags)
    shift, ends = -(media.start_time or 0) / av.time_base, dict[int, float]()
    for packet in media.demux():
        if not packet.size:
            continue
        if may_jump and packet.dts is not None and packet.stream.type in ("audio", "video"):
            start = float(packet.dts * packet.time_base) + shift
            gap = start - ends.get(packet.stream_index, start)
            if not -_LONGEST_OVERLAP_SECONDS < gap < _LONGEST_GAP_SECONDS:
                shift, start = shift - gap, start - gap
            ends[packet.stream_index] = start + float((packet.duration or 0) * packet.time_base)
        ticks = round(shift / packet.time_base)
        packet.pts, packet.dts = (None if time is None else time + ticks for time in (packet.pts, packet.dts))
        yield packet


def _extra(stream: Any) -> str | None:
    if stream.type == "video" and stream.sample_aspect_ratio not in (None, 1) and not _is(stream, "attached_pic"):
        return f"the pixels' aspect ratio of {float(stream.sample_aspect_ratio):.2f}"
    if stream.type == "data" and stream.name not in (None, "bin_data"):  # not chapters or timecode, which are kept
        return f"the data track {stream.name}"
    return {"subtitle": "subtitles", "attachment": "attachments"}.get(stream.type)


def _track(stream: "Stream") -> Track:
    tags, commentary = _tags(stream), _is(stream, "comment") or _is(stream, "visual_impaired")
    return Track(
        tags.get("language", "").removeprefix("und"), tags.get("title", ""), _is(stream, "default"), commentary
    )


def _is(stream: "Stream", disposition: str) -> bool:
    return type(stream.disposition)[disposition] in stream.disposition


def _tags(holder: "InputContainer | Stream") -> dict[str, str]:
    return {name.lower(): value for name, value in holder.metadata.items()}
