"""Decoding with PyAV: every format but plain WAV."""

import functools
import itertools
import mmap
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer

from rtsep.arrays import Floats
from rtsep.io.audio import layouts
from rtsep.io.audio.container import Container, demuxer, timed_packets
from rtsep.io.audio.decoders import BLOCK_FRAMES, OPUS_RATES, Decoder, Fault

_SURVEY_STRIDE = 4  # one packet in so many is decoded, to find the formats that a stream passes through
_GAP_SECONDS = 0.02  # a smaller error, which is less than one AAC frame, is the rounding of timestamps
_SHORTFALL_SECONDS = 0.1  # of a stated length, which may count the encoder's delay and padding
_STATED_LENGTHS = ("flac", "aiff", "caf", "w64", "au", "wav", "ogg")
_OGG_PAGE_BYTES, _OGG_LAST_PAGE = 65307, 4
# How AIFF, Wave64, CAF, AU, WMA, Matroska and MP4 begin. Of several joined end to end, FFmpeg reads only the first.
_FILE_STARTS = (
    *(rb"FORM....AIF", rb"riff\x2e\x91\xcf\x11", rb"caff\0\x01\0\0", rb"\.snd\0\0"),
    *(rb"\x30\x26\xb2\x75\x8e\x66", rb"\x1aE\xdf\xa3.{1,8}B\x86", rb"\0\0\0.ftyp"),
)


class _Format(NamedTuple):
    channels: int
    layout: str  # as FFmpeg names it
    rate: int


def pyav_decoder(media: InputContainer, container: Container) -> Decoder | None:
    """None if no frame can be decoded. A file gets the highest rate and the most channels that its track ever has."""
    stream: Any = media.streams.audio[container.track - 1]
    faults, path = set[Fault](), container.path
    if stream.codec_context is None:
        return None
    stream.codec_context.options["drc_scale"] = "0"  # AC-3 carries gains for quiet listening, which FFmpeg would apply
    if media.format.name == "caf" and stream.codec_context.name == "alac":
        stream.codec_context.options["flags2"] = "+skip_manual"  # or FFmpeg cuts off padding that is not there
    frames = _decoded(media, stream, container, faults)
    if (first := next(frames, None)) is None:
        return None
    formats = [_format(first)]
    if path and not stream.codec_context.extradata and not stream.codec_context.name.startswith("pcm"):
        formats += _lasting_formats(path.absolute(), stream.index, path.stat().st_mtime_ns)
    format = max(formats)._replace(rate=max(each.rate for each in formats))
    if _is_ogg_opus(media, stream):  # FFmpeg decodes it at 48 kHz, whatever it was made from
        original = int.from_bytes(stream.extradata[12:16], "little") or format.rate
        format = format._replace(rate=next((rate for rate in OPUS_RATES if rate >= original), format.rate))

    converted = _converted(itertools.chain([first], frames), format, faults)
    blocks = _on_timeline(converted, format.rate) if container.has_picture else (block for _, block in converted)
    stored = layouts.named([channel.name for channel in av.AudioLayout(format.layout).channels])
    layout = layouts.in_wav_order(stored)
    if path:
        blocks = _gathered(blocks)
    if stored != layout:
        blocks = (layouts.rearranged(block, stored, layout) for block in blocks)
    length = None if container.has_picture else round(_stated_seconds(media, stream) * format.rate) or None
    rough_seconds = (media.duration or 0) / av.time_base or None
    return Decoder(format.rate, format.channels, blocks, faults, layout, length, rough_seconds, container)


def _decoded(media: InputContainer, stream: Any, container: Container, faults: set[Fault]) -> Iterator[av.AudioFrame]:
    """A packet that cannot be decoded is stepped over. After the last frame it is a tag or padding, and no damage."""
    seconds, last_byte, has_skipped = 0.0, 0, False

    def packets() -> Iterator[av.Packet | None]:
        nonlocal last_byte
        try:
            for packet in timed_packets(media):
                last_byte = max(last_byte, (packet.pos or 0) + packet.size)
                if packet.stream is stream:
                    yield packet
        except av.FFmpegError:
            faults.add(Fault.DAMAGED)
        yield None  # flushes the decoder

    for packet in packets():
        # A short last packet is also how a stream of unknown length ends.
        if packet and packet.is_corrupt and (stream.frames or media.format.name == "w64"):
            faults.add(Fault.DAMAGED)
        try:
            for frame in stream.decode(packet):
                seconds += frame.samples / frame.sample_rate
                frame.time_base = stream.time_base
                if has_skipped:
                    faults.add(Fault.DAMAGED)
                yield frame
        except av.FFmpegError:
            has_skipped = True
    if seconds < _stated_seconds(media, stream) - _SHORTFALL_SECONDS and not container.has_picture:
        faults.add(Fault.DAMAGED)
    if container.path:
        faults |= _faults_of_the_end(container.path, media.format.name, last_byte)


def _faults_of_the_end(path: Path, format: str, last_byte: int) -> set[Fault]:
    """What FFmpeg passes over in silence: an Ogg stream with no last page, and a second file after the last packet."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if format == "ogg":
            page = data[-_OGG_PAGE_BYTES:].rpartition(b"OggS\0")[2]
            return set() if page and page[0] & _OGG_LAST_PAGE else {Fault.DAMAGED}
        is_joined = last_byte and re.compile(b"|".join(_FILE_STARTS), re.DOTALL).search(data, last_byte)
        return {Fault.GOES_ON} if is_joined else set()


@functools.lru_cache(maxsize=1)  # it reads the whole file, and a job may open its input several times
def _lasting_formats(path: Path, index: int, _version: int) -> list[_Format]:
    """With no header to fix the format, a broadcast changes it at its adverts. A stray frame does not count."""
    lasting, last = set(), None
    with path.open("rb") as file, demuxer(file) as media, suppress(av.FFmpegError):
        packets: Iterator[Any] = media.demux(media.streams[index])
        for packet in itertools.islice(packets, 0, None, _SURVEY_STRIDE):
            with suppress(av.FFmpegError):
                for format in map(_format, packet.decode()[:1]):
                    lasting |= {format} & {last}
                    last = format
    return list(lasting)


def _converted(
    frames: Iterable[av.AudioFrame], wanted: _Format, faults: set[Fault]
) -> Iterator[tuple[float | None, Floats]]:
    """Each frame's time and samples."""
    first_rate = 0
    for (format, _), run in itertools.groupby(frames, lambda frame: (_format(frame), frame.format.name)):
        first_rate = first_rate or format.rate
        doubled = (format.channels, wanted.channels) == (1, 2)  # FFmpeg would lower it by 3 dB
        is_kept = doubled or format.layout == wanted.layout
        resampler = av.AudioResampler("flt", None if is_kept else wanted.layout, wanted.rate)
        for count, frame in enumerate(itertools.chain(run, [None])):
            if count > _SURVEY_STRIDE and (
                format.rate > max(wanted.rate, first_rate) or format.channels > wanted.channels
            ):
                faults.add(Fault.NARROWED)
            for each in resampler.resample(frame):
                block = each.to_ndarray().astype(np.float32).reshape(each.samples, -1)
                yield each.time, block.repeat(2, axis=1) if doubled else block


def _on_timeline(timed: Iterable[tuple[float | None, Floats]], rate: int) -> Iterator[Floats]:
    """Put a video's sound at its timestamps, with silence for a late start or a gap."""
    position = 0
    for time, block in timed:
        gap = 0 if time is None else round(time * rate) - position
        if position == 0 or abs(gap) > _GAP_SECONDS * rate:
            for done in range(0, gap, BLOCK_FRAMES):
                yield np.zeros((min(gap - done, BLOCK_FRAMES), block.shape[1]), np.float32)
            block, position = block[max(-gap, 0) :], position + max(gap, 0)
        position += len(block)
        yield block


def _gathered(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """A codec's frames are too short to be processed efficiently."""
    held, frames = [], 0
    for block in blocks:
        held.append(block)
        if (frames := frames + len(block)) >= BLOCK_FRAMES:
            yield np.concatenate(held)
            held, frames = [], 0
    if held:
        yield np.concatenate(held)


def _format(frame: av.AudioFrame) -> _Format:
    return _Format(frame.layout.nb_channels, frame.layout.name, frame.sample_rate)


def _is_ogg_opus(media: InputContainer, stream: Any) -> bool:
    return (media.format.name, stream.name) == ("ogg", "opus")


def _stated_seconds(media: InputContainer, stream: Any) -> float:
    """0 where FFmpeg only guesses the length. An MP3 that starts after 0 has LAME's header, which states it."""
    name = media.format.name
    if not (stream.duration and (name in _STATED_LENGTHS or "mp4" in name or (name == "mp3" and stream.start_time))):
        return 0
    pre_skip = int.from_bytes(stream.extradata[10:12], "little") if _is_ogg_opus(media, stream) else 0
    return float((stream.duration - pre_skip) * stream.time_base)
