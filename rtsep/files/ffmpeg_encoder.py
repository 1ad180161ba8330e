"""Encoding with ffmpeg: M4A, and a video with its picture copied and its sound replaced."""

import re
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtsep.atomic import check_room
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.encoders import Write
from rtsep.files.ffmpeg import Container, input_words
from rtsep.files.formats import AAC, FLAC, OPUS, Encoding
from rtsep.files.tags import FINGERPRINT, Tags
from rtsep.files.wav import WavFormat

MP4_FORMATS = ("m4a", "mp4", "m4v", "mov")

_MUXERS = {"m4a": "ipod", "mp4": "mp4", "m4v": "mp4", "mov": "mov", "mkv": "matroska", "webm": "webm"}
_ENCODERS = {AAC.name: "aac", FLAC.name: "flac", OPUS.name: "libopus"}
_TEXT_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "mov_text", "text")
_MATROSKA_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle")


@contextmanager
def ffmpeg_file(
    path: Path, name: str, encoding: Encoding, wav: WavFormat, tags: Tags, video: Container | None
) -> Iterator[Write]:
    """`wav` describes the samples, and `name` is what messages call the file."""
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", "-f", "wav", "-ignore_length", "1", *input_words(None)]
    if video:
        command += ["-fflags", "+genpts", *input_words(video.path)]
        # Subtitles get an input of their own. On its way to the next one, ffmpeg would write the picture far ahead of
        # the sound, and players would stall.
        command += [*(input_words(video.path) if video.subtitles else []), *_video_words(video, encoding.format)]
        command += ["-metadata", f"{FINGERPRINT}={tags.first(FINGERPRINT)}"]
    command += ["-c:a", _ENCODERS[encoding.codec.name], *(["-b:a", f"{encoding.bitrate}k"] if encoding.bitrate else [])]
    command += ["-f", _MUXERS[encoding.format], f"file:{path}"]
    if video:
        command += [*video.timeline_words(1), *(video.timeline_words(2) if video.subtitles else [])]

    with tempfile.TemporaryFile() as log:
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
        finally:
            process.kill()
            with suppress(OSError):
                pipe.close()
            process.wait()


def _video_words(video: Container, format: str) -> list[str]:
    """Take the sound from input 0, the subtitles from input 2, and all else from input 1."""
    pictures = "1:v" if format == "mkv" else "1:V"  # in the others, ffmpeg cannot copy every kind of cover art
    words = ["-map", pictures, "-c:v", "copy", "-map", "0:a", "-disposition:a", "default"]
    words += ["-map_metadata", "1", "-map_chapters", "1"]
    if language := video.audio[video.track - 1].language:
        words += ["-metadata:s:a", f"language={language}"]
    if format == "mkv":
        words += ["-map", "1:t?"]  # attachments, such as the subtitles' fonts

    codecs = {index: _subtitle_codec(track.codec, format) for index, track in enumerate(video.subtitles)}
    kept = {index: codec for index, codec in codecs.items() if codec}
    for place, (index, codec) in enumerate(kept.items()):
        words += ["-map", f"2:s:{index}", f"-c:s:{place}", codec]
    if len(kept) < len(codecs):
        advice = (
            f"{format.upper()} cannot hold all the subtitles of {video.path}. Those that are not text are left out."
        )
        warnings.warn(advice, RtsepWarning, stacklevel=2)
    return words


def _subtitle_codec(codec: str, format: str) -> str | None:
    if format == "mkv" and codec in _MATROSKA_SUBTITLES:
        return "copy"
    return {"mkv": "subrip", "webm": "webvtt"}.get(format, "mov_text") if codec in _TEXT_SUBTITLES else None
