"""A run's settings with every "auto" chosen, and the shapes and tables that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS, WIDTHS, WINDOW_SECONDS, map_bands, to_bands, usable_bands
from rtsep.engine.dsp.common_fate import CommonFate
from rtsep.engine.dsp.log_map import LogMap
from rtsep.engine.dsp.rebinning import Rebinning, stretches, translations
from rtsep.engine.dsp.stft import Stft
from rtsep.engine.nmf.dictionary import Dictionary
from rtsep.engine.sources.atoms import source_dictionary
from rtsep.engine.sources.source import Source


class StackedBands:
    """The stream's view of a whole spectrogram, which named and learned templates describe.

    A row holds the bands of τ frames, newest first. With the future at hand, it stands for the middle one.
    """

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


@dataclass(frozen=True)
class Plan:
    settings: Settings
    sample_rate: float
    channels: int
    sources: tuple[str, ...]
    analysis: str  # as the setting, or "bands" for known sources
    factorization: str
    stft: Stft
    bands: Doubles | None  # centres in Hz, for the analyses that have bands
    lags: int
    shift_count: int
    known: tuple[Source, ...] = ()  # named or learned sources; none in a blind run

    @property
    def stems(self) -> tuple[str, ...]:
        return self.sources + ("residual",) * self.settings.residual

    @property
    def templates(self) -> int:
        return len(self.dictionary.source) if self.known else len(self.sources) * self.settings.templates

    @property
    def iterations(self) -> int:
        return self.settings.iterations or (50 if self.known else 100)

    @property
    def row_samples(self) -> int:
        """From one row of V to the next: a frame, or half a patch."""
        return self.stft.hop * (self.settings.patch_frames // 2 if self.analysis == "common-fate" else 1)

    @property
    def bin_frequencies(self) -> Doubles:
        return np.linspace(0, self.sample_rate / 2, self.stft.bins)

    @cached_property
    def log_map(self) -> LogMap | None:
        return None if self.bands is None else LogMap(self.bin_frequencies, self.bands)

    @property
    def known_bands(self) -> int:
        return usable_bands(min(self.sample_rate / 2, *(source.highest_hz for source in self.known)))

    @cached_property
    def stacked_bands(self) -> StackedBands:
        rate, stft = self.sample_rate, self.stft
        return StackedBands(rate / stft.size, stft.bins, self.known_bands, stft.hop / rate)

    @cached_property
    def dictionary(self) -> Dictionary:
        return source_dictionary(self.known, self.known_bands)

    @cached_property
    def shifts(self) -> Rebinning | None:
        bins = self.shape(1)[1]
        if self.factorization == "lnmf2d":
            return stretches(bins, self.shift_count, self.settings.bins_per_octave)
        return translations(bins, self.shift_count) if self.factorization == "nmf2d" else None

    def common_fate(self, length: int) -> CommonFate:
        frames = self.stft.frame_count(length)
        return CommonFate(frames, self.stft.bins, self.settings.patch_frames, self.settings.patch_bins)

    def shape(self, length: int) -> tuple[int, int]:
        """The rows and columns of V for this many samples."""
        if self.analysis == "common-fate":
            rows, places, height, width = self.common_fate(length).shape
            return rows, places * height * width
        if self.known:
            return self.stft.frame_count(length), self.known[0].templates[0].size
        return self.stft.frame_count(length), self.stft.bins if self.bands is None else len(self.bands)
