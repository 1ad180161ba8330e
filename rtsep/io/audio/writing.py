"""Writing audio and video files that appear whole or not at all, or WAV to `-`, standard output."""

import dataclasses
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soxr

from rtsep.arrays import Floats
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.atomic import whole_or_nothing
from rtsep.io.audio import layouts
from rtsep.io.audio.container import Container
from rtsep.io.audio.dither import Dither
from rtsep.io.audio.encoders import Write, bitrate_span, sndfile_file, wav_file, wav_pipe
from rtsep.io.audio.formats import MP4_FORMATS, VIDEO_FORMATS, Encoding, encoding
from rtsep.io.audio.layouts import Layout
from rtsep.io.audio.left_out import warn_of_what_is_left_out
from rtsep.io.audio.levels import fitted, limited
from rtsep.io.audio.reading import is_pipe
from rtsep.io.audio.tagging import CHANNEL_MASK, add_tags
from rtsep.io.audio.tags import Tags
from rtsep.io.audio.wav import WavFormat

_PIECE_FRAMES = 16384  # one huge write overflows the Vorbis encoder's stack

Name = str | os.PathLike[str]


@contextmanager
def open_output(
    path: Name | list[Path],
    sample_rate: int,
    channels: int,
    depth: str | None = None,
    *,
    bitrate: int | None = None,
    layout: Layout = (),
    tags: Tags | None = None,
    video: Container | None = None,
    may_lower: Callable[[], bool] | None = None,
) -> Iterator[Write]:
    """Yield a function that appends (frames, channels). The suffix picks the format; a file at `path` is replaced.

    A list of paths in one format are stems, and take (frames, stems, channels). A video format takes its picture from
    `video`. A pipe goes through a limiter. If files go over full scale, `may_lower` is asked at the end whether to
    write them all again, lower by just enough.
    """
    paths: Sequence[Name] = path if isinstance(path, list) else [path]
    name = "The output" if is_pipe(paths[0]) else os.fspath(paths[0])
    chosen = encoding(paths[0], depth, bitrate)
    _check_fit(name, chosen, sample_rate, channels, video)
    given, stored = _layouts(name, chosen, channels, layout)
    floating = chosen.depth == "float"
    wav = WavFormat(
        sample_rate=chosen.codec.rate_for(sample_rate),
        channels=len(stored) or channels,
        width=4 if floating else int(chosen.depth) // 8,
        floating=floating,
        layout=stored,
    )
    chosen, tags = _with_bitrate(name, chosen, wav), (tags or Tags()).resampled(wav.sample_rate / sample_rate)

    @contextmanager
    def converting(sink: AbstractContextManager[Write], stem: int) -> Iterator[Write]:
        resampler = (
            None if sample_rate == wav.sample_rate else soxr.ResampleStream(sample_rate, wav.sample_rate, wav.channels)
        )
        dither = Dither(16, stem) if chosen.depth == "16" else None  # stems are mixed again, so theirs must differ

        def convert(samples: Floats) -> None:
            for start in range(0, len(samples), _PIECE_FRAMES):
                piece = samples[start : start + _PIECE_FRAMES]
                piece = piece if given == stored else layouts.rearranged(piece, given, stored)
                piece = resampler.resample_chunk(np.ascontiguousarray(piece, np.float32)) if resampler else piece
                append(dither.process(piece) if dither else piece)

        with sink as append:
            yield convert
            if resampler:
                append(resampler.resample_chunk(np.zeros((0, wav.channels), np.float32), last=True))

    @contextmanager
    def encoder() -> Iterator[Write]:
        with ExitStack() as stack:
            sinks = (_sink(file, name, chosen, wav, tags, video) for name, file in files.items())
            appends = [stack.enter_context(converting(sink, stem)) for stem, sink in enumerate(sinks)]
            yield lambda block: [append(block[:, stem]) for stem, append in enumerate(appends)]

    if is_pipe(paths[0]):
        with converting(wav_pipe(wav), 0) as append, limited(append, sample_rate, channels) as write:
            yield write
        return
    with ExitStack() as stack:
        files = {os.fspath(each): stack.enter_context(whole_or_nothing(each)) for each in paths}
        with fitted(encoder, files, channels, chosen, may_lower) as write:
            yield write
        for file in files.values():
            warn_of_what_is_left_out(file, chosen, tags, video if chosen.format in VIDEO_FORMATS else None)


def write_audio(path: Name, samples: Floats, sample_rate: int, depth: str | None = None) -> None:
    """Write (frames,) or (frames, channels) in one go."""
    with open_output(path, sample_rate, math.prod(samples.shape[1:]), depth) as write:
        write(samples)


def _check_fit(name: str, chosen: Encoding, sample_rate: int, channels: int, video: Container | None) -> None:
    codec = chosen.codec
    if channels > codec.most_channels or sample_rate > codec.highest_rate:
        limit = f"{codec.most_channels} channels" if channels > codec.most_channels else f"{codec.highest_rate} Hz"
        raise RtsepError(
            f"Cannot write {name} with {channels} channels at {sample_rate} Hz: "
            f"{codec.name} holds up to {limit}. Choose another format."
        )
    if chosen.format in VIDEO_FORMATS and not (video and video.path and video.has_picture):
        raise RtsepError(f"{name} would be a video, and its input is not a video file. Write audio, such as .m4a.")


def _layouts(name: str, chosen: Encoding, channels: int, layout: Layout) -> tuple[Layout, Layout]:
    """The layout of the samples as they are given, and as the encoder takes them."""
    codec = chosen.codec
    if not codec.layouts or channels <= 2 or not (layout := layout or layouts.usual_layout(channels)):
        return layout, layout
    stored = layouts.holding(layout, codec.layouts)
    if stored is None:
        raise RtsepError(f"Cannot write {name}: {codec.name} has no layout with {' '.join(layout)}. Write WAV or FLAC.")
    if len(stored) > channels:
        _warn(f"{codec.name} has no layout of just {' '.join(layout)}, so silent channels are added to make one.")
    return layout, layouts.in_wav_order(stored) if chosen.needs_pyav else stored  # FFmpeg reorders by itself


def _with_bitrate(name: str, chosen: Encoding, wav: WavFormat) -> Encoding:
    codec = chosen.codec
    if not codec.bitrates:
        return chosen
    lowest, highest = bitrate_span(codec, wav.sample_rate, wav.channels)
    bitrate = min(max(chosen.bitrate or codec.channel_bitrate * wav.channels, lowest), highest)
    if chosen.bitrate not in (None, bitrate):
        _warn(f"{name} gets {bitrate} kbit/s, the nearest that {codec.name} has for its sample rate and channels.")
    return chosen._replace(bitrate=bitrate)


@contextmanager
def _sink(
    file: Path, name: str, chosen: Encoding, wav: WavFormat, tags: Tags, video: Container | None
) -> Iterator[Write]:
    """`name` is what messages call the file."""
    format = chosen.format
    if format == "wav":
        encoder = wav_file(file, wav, tags)
    elif chosen.needs_pyav:
        from rtsep.io.audio.pyav_encoder import pyav_file

        encoder = pyav_file(file, name, chosen, wav, tags, video)
    else:
        encoder = sndfile_file(file, chosen.codec, wav, chosen.bitrate)
    with encoder as append:
        yield append
    if format in MP4_FORMATS:
        add_tags(file, "mp4", tags)
    elif format == "flac" and wav.layout:
        mask = {CHANNEL_MASK: [f"0x{layouts.to_mask(wav.layout):04X}"]}
        add_tags(file, format, dataclasses.replace(tags, text=tags.text | mask))
    elif format != "wav" and not chosen.needs_pyav:
        add_tags(file, format, tags)


def _warn(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=3)
