"""From samples to bytes: WAV by rtsep itself, and FLAC, Vorbis, Opus and MP3 by soundfile."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import soundfile

from rtsep.arrays import Floats
from rtsep.errors import RtsepError
from rtsep.io.atomic import cannot_write, check_room
from rtsep.io.audio.formats import MP3, OPUS, Codec
from rtsep.io.audio.tags import Tags
from rtsep.io.audio.wav import WavFormat, quantized
from rtsep.io.audio.wav_tags import broadcast_chunks, tag_chunks

Write = Callable[[Floats], object]

_MP3_SPANS = {32000: (32, 320), 16000: (8, 160), 0: (8, 64)}  # kbit/s, by the lowest rate of MPEG 1, 2 and 2.5
# At a constant bit rate, in kbit/s, LAME scales its input by this much.
_LAME_GAINS = dict.fromkeys(range(161), 0.95) | {192: 0.97, 224: 0.98}
_OPUS_SPAN = (6, 256)  # kbit/s for each channel
_AAC_FRAME_BITS, _AAC_FRAME_SAMPLES = 6144, 1024  # the most for each channel


def bitrate_span(codec: Codec, sample_rate: int, channels: int) -> tuple[int, int]:
    """The lowest and highest bit rate that a lossy codec has for this audio, in kbit/s."""
    if codec is MP3:
        return next(span for lowest_rate, span in _MP3_SPANS.items() if sample_rate >= lowest_rate)
    if codec is OPUS:
        return _OPUS_SPAN[0] * channels, _OPUS_SPAN[1] * channels
    return 1, _AAC_FRAME_BITS * channels * sample_rate // _AAC_FRAME_SAMPLES // 1000


@contextmanager
def wav_pipe(wav: WavFormat) -> Iterator[Write]:
    def send(data: bytes) -> None:
        try:
            while data:
                data = data[os.write(1, data) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write("standard output", error) from None

    if os.isatty(1):
        raise RtsepError("Standard output is a terminal. Pipe it into a player, or name a file.")
    send(wav.header(None))
    yield lambda samples: send(wav.encode(samples))


@contextmanager
def wav_file(path: Path, wav: WavFormat, tags: Tags) -> Iterator[Write]:
    leading, trailing = broadcast_chunks(tags), tag_chunks(tags)
    with path.open("wb") as file:
        start = file.write(wav.header(0, leading))
        yield lambda samples: file.write(wav.encode(samples))
        size = file.tell() - start
        file.write(bytes(size % 2) + trailing)
        file.seek(0)
        file.write(wav.header(size // wav.frame_bytes, leading, len(trailing)))


@contextmanager
def sndfile_file(path: Path, codec: Codec, wav: WavFormat, bitrate: int | None) -> Iterator[Write]:
    """`wav` describes the samples. Raise OSError if the file cannot be written."""
    bits, options = 8 * wav.width, _sndfile_options(codec, wav, bitrate)
    gain = _LAME_GAINS.get(bitrate or 0, 1) if codec is MP3 else 1
    name = os.fsencode(path) if os.name == "posix" else os.fspath(path)  # as text, one that is not UTF-8 fails
    try:
        with soundfile.SoundFile(name, "w", wav.sample_rate, wav.channels, **options) as sound:
            yield lambda samples: sound.write(samples / gain if wav.floating else quantized(samples, bits))
    except soundfile.LibsndfileError as error:
        check_room(path)
        raise OSError(error.error_string.rstrip(".")) from None
    except AssertionError:  # how soundfile reports a short write
        check_room(path)
        raise
    check_room(path)


def _sndfile_options(codec: Codec, wav: WavFormat, bitrate: int | None) -> dict[str, Any]:
    if bitrate is None:
        return {"subtype": "VORBIS" if wav.floating else f"PCM_{8 * wav.width}"}
    # libsndfile takes a bit rate as a level from 0, the codec's highest, to just under 1, its lowest.
    lowest, highest = bitrate_span(codec, wav.sample_rate, wav.channels)
    level = min((highest - bitrate) / (highest - lowest), 0.999)
    if codec is MP3:
        return {"format": "MP3", "compression_level": level, "bitrate_mode": "CONSTANT"}
    return {"format": "OGG", "subtype": "OPUS", "compression_level": level}
