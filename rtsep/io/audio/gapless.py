"""Removing an encoder's delay and padding where only iTunes's `iTunSMPB` tag states them."""

import dataclasses
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from rtsep.arrays import Floats
from rtsep.io.audio.decoders import Decoder, between
from rtsep.io.audio.tagging import read_tags

_FIGURES = re.compile(r"\s*\w{8} ([0-9A-F]{8}) ([0-9A-F]{8}) ([0-9A-F]{16})\b", re.IGNORECASE)  # delay, padding, length
_MP3_DECODER_DELAY, _MP3_GRANULE = 529, 576
_MAX_TRIMMED_FRAMES = 16384


def gapless(decoder: Decoder, path: Path, codec: str, removed_seconds: float) -> Decoder:
    """Converters copy this tag to files that it is false of, so its figures count only where they fit the audio."""
    if codec not in ("mp3", "aac") or not (figures := _FIGURES.match(read_tags(path).first("itunsmpb"))):
        return decoder
    delay, padding, length = (int(figure, 16) for figure in figures.groups())
    removed = round(removed_seconds * decoder.sample_rate)
    if not length or delay + padding > _MAX_TRIMMED_FRAMES:
        return decoder
    if codec == "aac":  # FFmpeg removes the delay, and leaves the padding
        delay = 0
    elif (delay + length + padding) % _MP3_GRANULE or removed not in (0, _MP3_DECODER_DELAY):
        return decoder  # any more, and the file has LAME's figures
    else:
        delay += _MP3_DECODER_DELAY - removed
    blocks = _without_padding(between(decoder.blocks, delay, sys.maxsize), length, padding)
    return dataclasses.replace(decoder, blocks=blocks, rough_seconds=length / decoder.sample_rate)


def _without_padding(blocks: Iterator[Floats], length: int, padding: int) -> Iterator[Floats]:
    position, held = 0, []
    for block in blocks:
        end = max(length - position, 0)
        yield block[:end]
        held += [block[end:]] if end < len(block) else []
        position += len(block)
        if position > length + padding:  # too much to be padding
            yield from held
            held.clear()
