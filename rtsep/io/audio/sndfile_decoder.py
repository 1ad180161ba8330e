"""Decoding with libsndfile, which comes with rtsep."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from rtsep.arrays import Floats
from rtsep.io.audio import layouts
from rtsep.io.audio.decoders import STRAY_BYTES, Decoder
from rtsep.io.audio.mp3_parts import mp3_stores_its_length
from rtsep.io.audio.tagging import flac_channel_mask
from rtsep.io.audio.wav import is_placeholder

# Some things libsndfile says only in its log: that a header promises more or less than there is, and the layout.
_SHORTENED = re.compile(r"^\s*(?:data|SSND|Data Size|riff)\s*:\s*(\d+) \(should be (\d+)\)", re.MULTILINE)
_WHOLE_SIZE = re.compile(r"^(?:FORM|RIFF|RIFX|riff)\s*:\s*(\d+)", re.MULTILINE)
_OGG_CUT_SHORT = "lacks an end-of-stream bit"
_OGG_GOES_ON = "Junk after the last page"
_CORE_AUDIO_LAYOUT = re.compile(r"^\s*Layout\s*:.*\((.*)\)", re.MULTILINE)
_CHANNEL_MASK = re.compile(r"^\s*Channel Mask\s*:\s*(0x[0-9A-F]+)", re.MULTILINE)
_OPUS_WITHOUT_SPEAKERS = re.compile(r"^\s*Channel Mapping\s*:\s*(?:2|3|255)\b", re.MULTILINE)  # ambisonic or discrete
_UNKNOWN_LENGTH = 2**62


class _OnePass(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which fails in FLAC of unknown length and glitches in MP3.
        return False


class SndfileDecoder(Decoder):
    def __init__(self, file: soundfile.SoundFile, path: Path) -> None:
        log = file.extra_info
        self.sample_rate, self.channels = file.samplerate, file.channels
        self.frames = file.frames if file.frames < _UNKNOWN_LENGTH else None
        self.damaged = _OGG_CUT_SHORT in log or any(
            int(promised) > int(held) + 1 and not is_placeholder(int(promised))
            for promised, held in _SHORTENED.findall(log)
        )
        self.goes_on = any(
            int(stated) + STRAY_BYTES < path.stat().st_size and not is_placeholder(int(stated))
            for stated in _WHOLE_SIZE.findall(log)[:1]
        )
        if file.format == "MP3":
            self.codec = "mp3"
            self.may_stop_early = not mp3_stores_its_length(path)  # libsndfile would stop at a length that it guesses
        else:
            self.may_stop_early = _OGG_GOES_ON in log and not self.damaged
        if self.may_stop_early:
            self.frames = None
        self._stored_layout = _stored_layout(file, path)
        self.layout = layouts.in_wav_order(self._stored_layout)
        self._file, self._position, self._failed = file, 0, False

    def read(self, frames: int) -> Floats:
        block = np.full((0 if self._failed else frames, self.channels), np.nan, np.float32)
        try:
            block = self._file.read(out=block) if len(block) else block
        except soundfile.LibsndfileError:
            block = block[: np.count_nonzero(~np.isnan(block[:, 0]))]  # what was decoded before the fault
            self._failed = self.damaged = True
        self._position += len(block)
        if not len(block) and self._position < (self.frames or 0):
            self.damaged = True
        if self._stored_layout != self.layout:
            return layouts.rearranged(block, self._stored_layout, self.layout)
        return block


@contextmanager
def sndfile_decoder(path: Path) -> Iterator[SndfileDecoder | None]:
    """Yield None if libsndfile cannot read the file."""
    if path.suffix.lower() == ".mp3" and not _starts_like_audio(path):
        yield None  # libsndfile would trust the name, and its MP3 decoder complain on standard error
        return
    try:
        file = _OnePass(sndfile_name(path))
    except (soundfile.LibsndfileError, TypeError):  # soundfile wants a rate for any name that ends in .raw
        yield None
        return
    with file:
        yield None if file.format == "RAW" else SndfileDecoder(file, path)  # RAW: a guess from the name's ending alone


def sndfile_name(path: Path) -> str | bytes:
    """soundfile fails on a POSIX name that is not UTF-8, unless it is given as bytes."""
    return os.fsencode(path) if os.name == "posix" else os.fspath(path)


def _starts_like_audio(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
    return start.startswith((b"ID3", b"RIFF", b"FORM", b"fLaC", b"OggS")) or start >= b"\xff\xe0"  # a frame's sync


def _stored_layout(file: soundfile.SoundFile, path: Path) -> layouts.Layout:
    """The speakers, in the order in which libsndfile gives their channels."""
    log, channels = file.extra_info, file.channels
    if channels <= 2:
        return ()
    if file.format == "OGG":
        return () if _OPUS_WITHOUT_SPEAKERS.search(log) else layouts.VORBIS_LAYOUTS.get(channels, ())
    if file.format == "FLAC":
        mask = flac_channel_mask(path)
        return layouts.flac_layout(channels) if mask is None else layouts.from_mask(mask, channels)
    if found := _CHANNEL_MASK.search(log):
        return layouts.from_mask(int(found[1], 16), channels)
    found = _CORE_AUDIO_LAYOUT.search(log)
    return layouts.from_core_audio(found[1], channels) if found else ()
