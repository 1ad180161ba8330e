"""Decoding the parts of a joined file one after another, each as the file that it once was."""

import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.io.audio import layouts
from rtsep.io.audio.decoders import BlockDecoder, Decoder
from rtsep.io.audio.resampling import Resampler

OpenPart = Callable[[Path, ExitStack], Decoder | None]

_COPY_BYTES = 1 << 20


class JoinedDecoder(BlockDecoder):
    """Gives the highest rate and the most channels that any part has."""

    def __init__(self, parts: Callable[[], Generator[Decoder]], surveyed: Sequence[Decoder]) -> None:
        widest = max(surveyed, key=lambda part: part.channels)
        self.channels, self.layout = widest.channels, widest.layout
        self.sample_rate = max(part.sample_rate for part in surveyed)
        self.rough_seconds = sum((part.frames or 0) / part.sample_rate or part.rough_seconds or 0 for part in surveyed)
        self._decoding = self._decode(parts)
        super().__init__(self._decoding)

    def close(self) -> None:
        self._decoding.close()

    def _decode(self, parts: Callable[[], Generator[Decoder]]) -> Generator[Floats]:
        with closing(parts()) as decoders:
            for part in decoders:
                resampler = Resampler(part.sample_rate, self.sample_rate, self.channels)
                for block in part.blocks():
                    yield resampler.process(self._widened(block, part.layout))
                yield resampler.flush()
                self.damaged |= part.damaged

    def _widened(self, block: Floats, layout: layouts.Layout) -> Floats:
        channels = block.shape[1]
        if (channels, self.channels) == (1, 2):
            return block.repeat(2, axis=1)
        layout = layout or layouts.usual_layout(channels)
        if layout and layouts.holding(layout, {self.channels: self.layout}):
            return layouts.rearranged(block, layout, self.layout)
        return np.pad(block, [(0, 0), (0, self.channels - channels)])


@contextmanager
def joined_decoder(path: Path, ranges: Sequence[range], open_part: OpenPart) -> Iterator[JoinedDecoder | None]:
    """Yield None if no part is audio."""

    def parts() -> Generator[Decoder]:
        for byte_range in ranges:
            with tempfile.TemporaryDirectory(prefix="rtsep-") as folder, ExitStack() as stack:
                copy = Path(folder, "part").with_suffix(path.suffix)
                _copy(path, byte_range, copy)
                if decoder := open_part(copy, stack):
                    yield decoder

    if not (surveyed := list(parts())):
        yield None
        return
    with closing(JoinedDecoder(parts, surveyed)) as decoder:
        decoder.damaged = len(surveyed) < len(ranges)
        yield decoder


def _copy(path: Path, byte_range: range, copy: Path) -> None:
    with path.open("rb") as source, copy.open("wb") as target:
        source.seek(byte_range.start)
        for position in byte_range[::_COPY_BYTES]:
            target.write(source.read(min(_COPY_BYTES, byte_range.stop - position)))
