"""Encoding with ffmpeg: M4A, and a video with its picture copied and its sound replaced."""

import mimetypes
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mutagen import mp4

from rtsep.errors import RtsepError
from rtsep.io.atomic import check_room
from rtsep.io.audio.encoders import Write
from rtsep.io.audio.ffmpeg import Container, input_words
from rtsep.io.audio.formats import AAC, FLAC, OPUS, VIDEO_FORMATS, Encoding
from rtsep.io.audio.tags import Cover, Tags, collected, is_stale
from rtsep.io.audio.wav import WavFormat

MP4_FORMATS = ("m4a", "mp4", "m4v", "mov")

_MUXERS = {"m4a": "ipod", "mp4": "mp4", "m4v": "mp4", "mov": "mov", "mkv": "matroska", "webm": "webm"}
_ENCODERS = {AAC.name: "aac", FLAC.name: "flac", OPUS.name: "libopus"}
# From this many kbit/s a channel, ffmpeg's fast AAC coder is the closer one. The usual one adds peaks of several dB.
_AAC_FAST_BITRATE = 64
_TEXT_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "mov_text", "text")
_MATROSKA_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle")


@contextmanager
def ffmpeg_file(
    path: Path, name: str, encoding: Encoding, wav: WavFormat, tags: Tags, source: Container | None
) -> Iterator[Write]:
    """`wav` describes the samples, and `name` is what messages call the file. Chapters come from `source`."""
    video = source if encoding.format in VIDEO_FORMATS else None
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory(prefix="rtsep-") as folder:
        command = ["ffmpeg", "-nostdin", "-v", "error", "-y", "-f", "wav", "-ignore_length", "1", *input_words(None)]
        if video:
            command += ["-fflags", "+genpts", *input_words(video.path)]
            # Subtitles get an input of their own. On its way to the next one, ffmpeg would write the picture far ahead
            # of the sound, and players would stall.
            command += [*(input_words(video.path) if video.subtitles else []), *_video_words(video, encoding.format)]
            if encoding.format not in MP4_FORMATS:
                command += _tag_words(video, tags)
            if encoding.format == "mkv":
                command += _cover_words(tags.covers, Path(folder), first=video.extras.count("attachments"))
        elif source and source.has_chapters:
            command += [*input_words(source.path), "-map", "0:a", "-map_chapters", "1"]
        command += [*_sound_words(encoding, wav.channels), "-f", _MUXERS[encoding.format], f"file:{path}"]
        if video:
            command += [*video.timeline_words(1), *(video.timeline_words(2) if video.subtitles else [])]

        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log)
        pipe = process.stdin
        assert pipe is not None

        def failure() -> RtsepError:
            process.wait()
            check_room(path)
            log.seek(0)
            cause = re.sub(r"^\[.*?\] ", "", log.readline().decode(errors="replace")).strip().rstrip(".")
            remedy = "Write .mkv, which holds any picture." if video and encoding.format != "mkv" else "Write WAV."
            return RtsepError(f"Cannot write {name}. ffmpeg says: {cause or 'nothing'}. {remedy}")

        def send(data: bytes) -> None:
            try:
                pipe.write(data)
                pipe.flush()
            except OSError:  # ffmpeg has given up
                raise failure() from None

        try:
            send(wav.header(None))
            yield lambda samples: send(wav.encode(samples))
            pipe.close()
            if process.wait():
                raise failure()
            check_room(path)
            if video and video.subtitles and encoding.format in MP4_FORMATS:
                _switch_off_subtitles(path, video)
        finally:
            process.kill()
            with suppress(OSError):
                pipe.close()
            process.wait()


def _sound_words(encoding: Encoding, channels: int) -> list[str]:
    words = ["-c:a", _ENCODERS[encoding.codec.name], *(["-b:a", f"{encoding.bitrate}k"] if encoding.bitrate else [])]
    if encoding.codec is AAC and (encoding.bitrate or 0) >= _AAC_FAST_BITRATE * channels:
        words += ["-aac_coder", "fast"]
    return words


def _video_words(video: Container, format: str) -> list[str]:
    """Take the sound from input 0, the subtitles from input 2, and all else from input 1."""
    words = ["-map", "1:V", "-c:v", "copy", "-map", "0:a", "-disposition:a", "default"]
    words += ["-map_metadata", "1", "-map_chapters", "1"]
    if format in MP4_FORMATS:
        words += ["-strict", "unofficial"]  # the boxes for 360°, 3D and Dolby Vision are not in the standard
    else:
        words += ["-default_mode", "passthrough"]
    if language := video.audio[video.track - 1].language:
        words += ["-metadata:s:a", f"language={language}"]
    if format == "mkv":
        words += ["-map", "1:t?"]  # attachments, such as the subtitles' fonts

    codecs = {index: _subtitle_codec(track.codec, format) for index, track in enumerate(video.subtitles)}
    kept = {index: codec for index, codec in codecs.items() if codec}
    for place, (index, codec) in enumerate(kept.items()):
        words += ["-map", f"2:s:{index}", f"-c:s:{place}", codec]
    return words


def _tag_words(video: Container, tags: Tags) -> list[str]:
    """Clear the copied tags that have become false, and add those that ffmpeg does not know of."""
    copied = collected(video.tags.items())
    changes = {name: "" for name in video.tags if is_stale(name)}
    changes |= {name: "; ".join(values) for name, values in tags.text.items() if name not in copied or is_stale(name)}
    return [word for name, value in changes.items() if name for word in ("-metadata", f"{name}={value}")]


def _cover_words(covers: tuple[Cover, ...], folder: Path, first: int) -> list[str]:
    """Matroska's covers are attachments, after `first` others. Copied as streams, they would become video tracks."""
    words = []
    for index, cover in enumerate(covers):
        (file := folder / str(index)).write_bytes(cover.data)
        ending = mimetypes.guess_extension(cover.mime) or ".jpg"
        name = cover.description if cover.description.endswith(ending) else f"cover{index or ''}{ending}"
        option = f"-metadata:s:t:{first + index}"
        words += ["-attach", f"file:{file}", option, f"mimetype={cover.mime}", option, f"filename={name}"]
    return words


def _switch_off_subtitles(path: Path, video: Container) -> None:
    """ffmpeg enables an MP4's first subtitles if none are the default. Clear that flag in the track's header."""
    if any(track.default for track in video.subtitles if track.codec in _TEXT_SUBTITLES):
        return
    with path.open("r+b") as file:
        for track in mp4.Atoms(file)[b"moov"].findall(b"trak"):
            if track[b"mdia", b"hdlr"].read(file)[1][8:12] in (b"sbtl", b"text"):
                header = track[b"tkhd",]
                flags = header.read(file)[1][3]
                file.seek(header.offset + 11)  # past the size, the name, the version and two bytes of the flags
                file.write(bytes([flags & ~1]))


def _subtitle_codec(codec: str, format: str) -> str | None:
    if format == "mkv" and codec in _MATROSKA_SUBTITLES:
        return "copy"
    return {"mkv": "subrip", "webm": "webvtt"}.get(format, "mov_text") if codec in _TEXT_SUBTITLES else None
