"""Changing the sample rate of a stream of blocks, with no delay."""

import numpy as np
import soxr

from rtsep.arrays import Floats


class Resampler:
    """Between equal rates, the samples pass unchanged."""

    def __init__(self, from_rate: int, to_rate: int, channels: int) -> None:
        self._stream = None if from_rate == to_rate else soxr.ResampleStream(from_rate, to_rate, channels)
        self._nothing = np.zeros((0, channels), np.float32)

    def process(self, block: Floats) -> Floats:
        return self._stream.resample_chunk(np.ascontiguousarray(block, np.float32)) if self._stream else block

    def flush(self) -> Floats:
        return self._stream.resample_chunk(self._nothing, last=True) if self._stream else self._nothing
