"""A range of time from any decoder. What comes before it is decoded and dropped, so the cut is exact to the frame."""

import sys
from collections.abc import Iterator

from rtsep.arrays import Floats
from rtsep.io.audio.decoders import BlockDecoder, Decoder
from rtsep.io.excerpts import Excerpt


class ExcerptDecoder(BlockDecoder):
    def __init__(self, whole: Decoder, excerpt: Excerpt) -> None:
        self.sample_rate, self.channels, self.layout = whole.sample_rate, whole.channels, whole.layout
        self.container = whole.container
        first = round(excerpt.start * whole.sample_rate)
        last = sys.maxsize if excerpt.stop is None else round(excerpt.stop * whole.sample_rate)
        if whole.frames is not None:
            self.frames = max(min(whole.frames, last) - first, 0)
        elif whole.rough_seconds:
            self.rough_seconds = max(min(whole.rough_seconds, last / whole.sample_rate) - excerpt.start, 0)
        super().__init__(self._cut(whole, first, last))

    def _cut(self, whole: Decoder, first: int, last: int) -> Iterator[Floats]:
        position = 0
        for block in whole.blocks():
            yield block[max(first - position, 0) : last - position]
            if (position := position + len(block)) >= last:
                return
        self.damaged, self.goes_on, self.narrowed = whole.damaged, whole.goes_on, whole.narrowed
