"""The Common Fate Transform: 2-D DFTs of half-overlapping patches of the complex STFT (Márquez Tristán §3.2.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Complexes


@dataclass(frozen=True)
class CommonFate:
    """The transform of an STFT of `frames` × `bins`. Both sides of a patch are even."""

    frames: int
    bins: int
    patch_frames: int
    patch_bins: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Patches along time and along frequency, then a patch's own two sides."""
        along_time = max(1, -(-self.frames // (self.patch_frames // 2)) - 1)
        along_frequency = max(1, -(-self.bins // (self.patch_bins // 2)) - 1)
        return along_time, along_frequency, self.patch_frames, self.patch_bins

    def forward(self, spectra: Complexes) -> Complexes:
        times, places, height, width = self.shape
        missing = (0, (times + 1) * height // 2 - self.frames), (0, (places + 1) * width // 2 - self.bins)
        patches = sliding_window_view(np.pad(spectra, missing), (height, width))[:: height // 2, :: width // 2]
        return np.fft.fft2(patches, norm="ortho").astype(np.complex64, copy=False)

    def inverse(self, transform: Complexes) -> Complexes:
        """Each value of the STFT is the mean over the patches that hold it: exact, and least squares otherwise."""
        times, places, height, width = self.shape
        quarters = np.fft.ifft2(transform, norm="ortho").reshape(times, places, 2, height // 2, 2, width // 2)
        cells = np.zeros((times + 1, height // 2, places + 1, width // 2), np.complex64)
        for later in (0, 1):
            for higher in (0, 1):
                quarter = quarters[:, :, later, :, higher].transpose(0, 2, 1, 3)
                cells[later : later + times, :, higher : higher + places] += quarter
        cells[1:-1] /= 2
        cells[:, :, 1:-1] /= 2
        return cells.reshape((times + 1) * height // 2, -1)[: self.frames, : self.bins]
