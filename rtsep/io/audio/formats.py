"""The formats that rtsep writes, and what each can hold."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtsep.errors import RtsepError
from rtsep.io.audio.decoders import OPUS_RATES
from rtsep.io.audio.layouts import AAC_LAYOUTS, VORBIS_LAYOUTS, Layout
from rtsep.io.audio.reading import is_pipe


@dataclass(frozen=True)
class Codec:
    name: str
    most_channels: int
    highest_rate: int = 768_000
    rates: tuple[int, ...] = ()  # if it takes only these; audio at another rate is resampled
    depths: tuple[str, ...] = ()  # the default first
    bitrates: range | tuple[int, ...] = ()  # in kbit/s, for all channels together
    channel_bitrate: int = 0  # the default, for each channel
    limiter: float = math.inf  # the encoder turns down whatever peaks above this
    layouts: dict[int, Layout] = field(default_factory=dict)  # if it takes only these, beside mono and stereo

    def rate_for(self, sample_rate: int) -> int:
        """The lowest of the codec's rates that loses nothing, or else its highest."""
        return next((rate for rate in self.rates if rate >= sample_rate), max(self.rates, default=sample_rate))


_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
# Below 64 kbit/s an MP3 frame has no room for the header that states the encoder's delay, and the audio would be late.
_MP3_BITRATES = (64, 80, 96, 112, 128, 160, 192, 224, 256, 320)

PCM = Codec("WAV", 1024, depths=("float", "16", "24"))
FLAC = Codec("FLAC", 8, 655_350, depths=("24", "16"))
VORBIS = Codec("Ogg Vorbis", 255, 200_000, layouts=VORBIS_LAYOUTS)
MP3 = Codec("MP3", 2, rates=_MPEG_RATES, bitrates=_MP3_BITRATES, channel_bitrate=128)
OPUS = Codec(
    "Opus",
    8,
    rates=OPUS_RATES,
    bitrates=range(16, 1025),
    channel_bitrate=80,
    layouts=VORBIS_LAYOUTS,
)
AAC = Codec(
    "AAC",
    8,
    rates=(*_MPEG_RATES, 64000, 88200, 96000),
    bitrates=range(16, 1025),
    channel_bitrate=128,
    limiter=0.95,
    layouts=AAC_LAYOUTS,
)

AUDIO_FORMATS = {"wav": PCM, "flac": FLAC, "ogg": VORBIS, "mp3": MP3, "opus": OPUS, "m4a": AAC}
VIDEO_FORMATS = {"mkv": FLAC, "mp4": AAC, "m4v": AAC, "mov": AAC, "webm": OPUS}
FORMATS = AUDIO_FORMATS | VIDEO_FORMATS
MP4_FORMATS = ("m4a", "mp4", "m4v", "mov")


class Encoding(NamedTuple):
    format: str
    depth: str  # "float" for a lossy codec
    bitrate: int | None  # in kbit/s; None for the codec's default

    @property
    def codec(self) -> Codec:
        return FORMATS[self.format]

    @property
    def needs_pyav(self) -> bool:
        return self.format == "m4a" or self.format in VIDEO_FORMATS


def encoding(path: str | os.PathLike[str], depth: str | None = None, bitrate: int | None = None) -> Encoding:
    """How `path` would be written. Raise RtsepError if it cannot be written so."""
    format = "wav" if is_pipe(path) else Path(path).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise RtsepError(f"Cannot tell what to write {path} as. End its name with one of .{', .'.join(FORMATS)}.")
    codec = FORMATS[format]
    if depth is not None and not codec.depths:
        raise RtsepError(f"{codec.name} has no depth. Leave out --depth, or write WAV or FLAC.")
    if depth is not None and depth not in codec.depths:
        raise RtsepError(f"The depth of {codec.name} cannot be {depth}. Give {' or '.join(codec.depths)}.")
    if bitrate is not None and not codec.bitrates:
        raise RtsepError(f"{codec.name} takes no bit rate. Leave out --bitrate, or write MP3, Opus or M4A.")
    if bitrate is not None and bitrate not in (rates := codec.bitrates):
        choices = f"from {rates[0]} to {rates[-1]}" if isinstance(rates, range) else ", ".join(map(str, rates))
        raise RtsepError(f"The bit rate of {codec.name} cannot be {bitrate} kbit/s. Give {choices}.")
    return Encoding(format, depth or (codec.depths or ("float",))[0], bitrate)
