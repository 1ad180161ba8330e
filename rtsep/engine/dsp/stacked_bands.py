"""The stream's view of a whole spectrogram, which named and learned templates describe."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS, WIDTHS, WINDOW_SECONDS, map_bands, to_bands


class StackedBands:
    """A row holds the bands of τ frames, newest first. With the future at hand, it stands for the middle one."""

    def __init__(self, bin_hz: float, bins: int, usable_bands: int, hop_seconds: float) -> None:
        self._bands = map_bands(bin_hz, bins, usable_bands)
        self._middle = len(FRAME_LAGS) // 2
        self._offsets = np.round((FRAME_LAGS[self._middle] - np.array(FRAME_LAGS)) / hop_seconds).astype(int)

    def to_bands(self, magnitudes: Floats) -> Floats:
        """(frames, bins) -> (frames, τ × bands)"""
        bands = np.empty((len(magnitudes), BANDS), np.float32)
        for frame, row in zip(magnitudes, bands, strict=True):
            to_bands(self._bands, frame * frame, row)
        frames = np.clip(np.arange(len(bands))[:, None] + self._offsets, 0, len(bands) - 1)
        return bands[frames].reshape(len(bands), -1)

    def to_bins(self, rows: Floats) -> Floats:
        """(..., τ × bands) -> (..., bins)"""
        heights = rows[..., self._middle * BANDS :][..., :BANDS] / (WIDTHS * WINDOW_SECONDS).astype(np.float32)
        below, rise = self._bands.below, self._bands.rise
        return heights.take(below, axis=-1) * (1 - rise) + heights.take(below + 1, axis=-1) * rise
