"""Encoding with PyAV: M4A, and a video with its picture copied and its sound replaced."""

import math
import mimetypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer, OutputContainer
from av.stream import Disposition
from mutagen import mp4

from rtsep.arrays import Floats
from rtsep.errors import RtsepError
from rtsep.io.atomic import check_room
from rtsep.io.audio import layouts
from rtsep.io.audio.container import Container, demuxer, pictures, timed_packets
from rtsep.io.audio.encoders import Write
from rtsep.io.audio.formats import AAC, FLAC, MP4_FORMATS, OPUS, VIDEO_FORMATS, Encoding
from rtsep.io.audio.tags import Tags, collected, is_stale
from rtsep.io.audio.wav import WavFormat, quantized

_MUXERS = {"m4a": "ipod", "mp4": "mp4", "m4v": "mp4", "mov": "mov", "mkv": "matroska", "webm": "webm"}
_ENCODERS = {AAC.name: "aac", FLAC.name: "flac", OPUS.name: "libopus"}
# From this many kbit/s a channel, FFmpeg's fast AAC coder is the closer one. The usual one adds peaks of several dB.
_AAC_FAST_BITRATE = 64
_TEXT_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "mov_text", "text")
_MATROSKA_SUBTITLES = ("subrip", "ass", "ssa", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle")


@contextmanager
def pyav_file(
    path: Path, name: str, encoding: Encoding, wav: WavFormat, tags: Tags, source: Container | None
) -> Iterator[Write]:
    """`wav` describes the samples, and `name` is what messages call the file. Chapters come from `source`."""
    format, video, written = encoding.format, None, 0
    # The boxes for 360°, 3D and Dolby Vision are not in MP4's standard.
    options = {"strict": "unofficial"} if format in MP4_FORMATS else {"default_mode": "passthrough"}

    def write(samples: Floats) -> None:
        nonlocal written
        if len(samples):
            sound.container.mux(sound.encode(_frame(samples, wav, sound.layout, written)))
            written += len(samples)
        if video:
            video.copy_until(written / wav.sample_rate)

    try:
        with ExitStack() as stack:
            output = stack.enter_context(av.open(f"file:{path}", "w", _MUXERS[format], container_options=options))
            if source and source.path:
                media = stack.enter_context(demuxer(stack.enter_context(source.path.open("rb"))))
                _copy_chapters(media, output)
                video = _Video(media, output, format) if format in VIDEO_FORMATS else None
            sound = _add_sound(output, encoding, wav)
            if video and source:
                sound.metadata["language"] = source.audio[source.track - 1].language or "und"
                video.add_the_rest(tags)
            output.start_encoding()
            yield write
            output.mux(sound.encode(None))
            if video:
                video.copy_until(math.inf)
    except (av.FFmpegError, _Unfit) as error:
        check_room(path)
        cause = getattr(error, "strerror", error)
        remedy = "Write .mkv, which holds more kinds." if format in VIDEO_FORMATS and format != "mkv" else "Write WAV."
        raise RtsepError(f"Cannot write {name}: {cause}. {remedy}") from None
    check_room(path)
    if video and format in MP4_FORMATS and not video.shows_subtitles:
        _switch_off_subtitles(path)


class _Unfit(Exception):
    """The output's format cannot hold the picture."""


class _Video:
    """All but the sound of a video, copied as the new sound reaches it, so that the two stay interleaved."""

    def __init__(self, media: InputContainer, output: OutputContainer, format: str) -> None:
        self._media, self._output, self._format = media, output, format
        self._copies: dict[int, Any] = {}  # by the index of the input's stream
        self._recoded: set[int] = set()
        self._last_dts: dict[int, int | None] = {}
        self._packets, self._seconds, self.shows_subtitles = timed_packets(media), -math.inf, False
        for stream in pictures(media):
            try:
                copy = self._adopt(stream, output.add_stream_from_template(stream, opaque=True))
            except ValueError:
                raise _Unfit(f"{format.upper()} cannot hold this picture") from None
            if stream.sample_aspect_ratio:
                copy.codec_context.sample_aspect_ratio = stream.sample_aspect_ratio
            if format in MP4_FORMATS and stream.codec_tag in ("hvc1", "dvh1"):  # Apple's players need these for HEVC
                copy.codec_context.codec_tag = stream.codec_tag

    def add_the_rest(self, tags: Tags) -> None:
        """Subtitles, tags and attachments. Tags that have become false are left out."""
        media, output = self._media, self._output
        for stream in media.streams.subtitles:
            self._add_subtitles(stream)
        output.metadata.update({name: value for name, value in media.metadata.items() if not is_stale(name)})
        if self._format not in MP4_FORMATS:  # mutagen tags those
            copied = collected(output.metadata.items())
            output.metadata.update({name: "; ".join(tags.text[name]) for name in tags.text if name not in copied})
        if self._format == "mkv":
            for attachment in media.streams.attachments:  # such as the subtitles' fonts
                output.add_stream_from_template(attachment)
            for index, cover in enumerate(tags.covers):
                ending = mimetypes.guess_extension(cover.mime) or ".jpg"
                name = cover.description if cover.description.endswith(ending) else f"cover{index or ''}{ending}"
                output.add_attachment(name, cover.mime, cover.data)

    def copy_until(self, seconds: float) -> None:
        while self._seconds < seconds and (packet := next(self._packets, None)) is not None:
            index, is_picture = packet.stream_index, packet.stream.type == "video"
            # A recording may start between key frames, with pictures that cannot be decoded.
            if index not in self._copies or (is_picture and index not in self._last_dts and not packet.is_keyframe):
                continue
            if is_picture:
                self._keep_in_order(packet)
            if index in self._recoded and (packet := _recoded(packet, self._copies[index])) is None:
                continue
            packet.stream = self._copies[index]
            self._output.mux(packet)

    def _keep_in_order(self, packet: av.Packet) -> None:
        """A muxer refuses a picture with no time, or one that is decoded no later than the one before it."""
        last = self._last_dts.setdefault(packet.stream_index, None)
        if packet.dts is not None:
            packet.dts = self._last_dts[packet.stream_index] = packet.dts if last is None else max(packet.dts, last + 1)
            packet.pts = packet.dts if packet.pts is None else max(packet.pts, packet.dts)
            self._seconds = float(packet.dts * packet.time_base)

    def _add_subtitles(self, stream: Any) -> None:
        codec = stream.codec.canonical_name if stream.codec_context else ""
        if self._format == "mkv" and codec in _MATROSKA_SUBTITLES:
            self._adopt(stream, self._output.add_stream_from_template(stream))
        elif codec in _TEXT_SUBTITLES:
            encoder = {"mkv": "subrip", "webm": "webvtt"}.get(self._format, "mov_text")
            copy = self._adopt(stream, self._output.add_stream(encoder, time_base=Fraction(1, 1000)))
            stream.codec_context.open()
            copy.codec_context.subtitle_header = stream.codec_context.subtitle_header
            self._recoded.add(stream.index)
            self.shows_subtitles |= Disposition.default in stream.disposition

    def _adopt(self, stream: Any, copy: Any) -> Any:
        copy.metadata.update(stream.metadata)
        copy.disposition = stream.disposition
        self._copies[stream.index] = copy
        return copy


def _recoded(packet: Any, copy: Any) -> av.Packet | None:
    subtitles = packet.stream.codec_context.decode2(packet)
    if not subtitles:
        return None
    recoded = copy.codec_context.encode_subtitle(subtitles)
    recoded.pts, recoded.dts, recoded.duration = packet.pts, packet.pts, packet.duration
    recoded.time_base = packet.time_base
    return recoded


def _add_sound(output: OutputContainer, encoding: Encoding, wav: WavFormat) -> Any:
    layout = "+".join(wav.layout or layouts.usual_layout(wav.channels))
    sound: Any = output.add_stream(_ENCODERS[encoding.codec.name], wav.sample_rate, layout=layout)
    sound.disposition, sound.time_base = Disposition.default, Fraction(1, wav.sample_rate)
    if encoding.codec is FLAC:
        sound.format = "s16" if wav.width == 2 else "s32"
    else:
        sound.format, sound.bit_rate = "flt" if encoding.codec is OPUS else "fltp", 1000 * (encoding.bitrate or 0)
    if encoding.codec is AAC and (encoding.bitrate or 0) >= _AAC_FAST_BITRATE * wav.channels:
        sound.options["aac_coder"] = "fast"
    return sound


def _frame(samples: Floats, wav: WavFormat, layout: av.AudioLayout, position: int) -> av.AudioFrame:
    words = np.ascontiguousarray(samples, np.float32) if wav.floating else quantized(samples, 8 * wav.width)
    frame = av.AudioFrame.from_ndarray(words.reshape(1, -1), "flt" if wav.floating else "s32", layout)
    frame.sample_rate, frame.pts, frame.time_base = wav.sample_rate, position, Fraction(1, wav.sample_rate)
    return frame


def _copy_chapters(media: InputContainer, output: OutputContainer) -> None:
    chapters = media.chapters()
    for chapter in chapters:
        origin = round((media.start_time or 0) / av.time_base / (chapter["time_base"] or 1))
        chapter["start"], chapter["end"] = max(chapter["start"] - origin, 0), max(chapter["end"] - origin, 0)
    output.set_chapters(chapters)


def _switch_off_subtitles(path: Path) -> None:
    """FFmpeg enables an MP4's first subtitles if none are the default. Clear that flag in the track's header."""
    with path.open("r+b") as file:
        for track in mp4.Atoms(file)[b"moov"].findall(b"trak"):
            if track[b"mdia", b"hdlr"].read(file)[1][8:12] in (b"sbtl", b"text"):
                header = track[b"tkhd",]
                flags = header.read(file)[1][3]
                file.seek(header.offset + 11)  # past the size, the name, the version and two bytes of the flags
                file.write(bytes([flags & ~1]))
