"""Removing an encoder's delay and padding where only iTunes's `iTunSMPB` tag states them."""

import re
from collections.abc import Iterator
from pathlib import Path

from rtsep.arrays import Floats
from rtsep.io.audio.decoders import BlockDecoder, Decoder
from rtsep.io.audio.tagging import read_tags

_FIGURES = re.compile(r"\s*\w{8} ([0-9A-F]{8}) ([0-9A-F]{8}) ([0-9A-F]{16})\b", re.IGNORECASE)  # delay, padding, length
_MP3_DECODER_DELAY, _MP3_GRANULE = 529, 576
_MAX_TRIMMED_FRAMES = 16384


def gapless(decoder: Decoder, path: Path) -> Decoder:
    """Converters copy this tag to files that it is false of, so its figures count only where they fit the audio."""
    if decoder.codec not in ("mp3", "aac") or (decoder.container and decoder.container.has_picture):
        return decoder
    if not (figures := _FIGURES.match(read_tags(path, decoder.container).first("itunsmpb"))):
        return decoder
    delay, padding, length = (int(figure, 16) for figure in figures.groups())
    if not length or delay + padding > _MAX_TRIMMED_FRAMES:
        return decoder
    if decoder.codec == "aac":  # ffmpeg removes the delay, and leaves the padding
        return _Trimmed(decoder, 0, length, padding)
    coded = delay + length + padding
    if decoder.container:
        removed = round(decoder.container.start_seconds * decoder.sample_rate)
    else:
        removed = coded - (decoder.frames or coded)
    if coded % _MP3_GRANULE or removed not in (0, _MP3_DECODER_DELAY):  # any more, and the file has LAME's figures
        return decoder
    return _Trimmed(decoder, delay + _MP3_DECODER_DELAY - removed, length, padding)


class _Trimmed(BlockDecoder):
    def __init__(self, whole: Decoder, delay: int, length: int, padding: int) -> None:
        self.sample_rate, self.channels, self.layout = whole.sample_rate, whole.channels, whole.layout
        self.container, self.rough_seconds = whole.container, length / whole.sample_rate
        super().__init__(self._trimmed(whole, delay, length, padding))

    def _trimmed(self, whole: Decoder, delay: int, length: int, padding: int) -> Iterator[Floats]:
        position = -delay
        held: list[Floats] = []
        for block in whole.blocks():
            end = max(length - position, 0)
            yield block[max(-position, 0) : end]
            held += [block[end:]] if end < len(block) else []
            position += len(block)
            if position > length + padding:  # too much to be padding
                yield from held
                held.clear()
        self.damaged = whole.damaged
