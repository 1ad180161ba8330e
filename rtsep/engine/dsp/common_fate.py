"""The Common Fate Transform: 2-D DFTs of half-overlapping patches of the complex STFT (Márquez Tristán §3.2.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Complexes, Floats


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
        """Exact. Patches fade into each other, since a mask smears each one's ends around onto the other end."""
        times, places, height, width = self.shape
        patches = np.fft.ifft2(transform, norm="ortho")
        patches *= _fades(times, height)[:, None, :, None]
        patches *= _fades(places, width)[:, None, :]
        quarters = patches.reshape(times, places, 2, height // 2, 2, width // 2)
        cells = np.zeros((times + 1, height // 2, places + 1, width // 2), np.complex64)
        for later, higher in np.ndindex(2, 2):
            quarter = quarters[:, :, later, :, higher].transpose(0, 2, 1, 3)
            cells[later : later + times, :, higher : higher + places] += quarter
        return cells.reshape((times + 1) * height // 2, -1)[: self.frames, : self.bins]


def _fades(patches: int, size: int) -> Floats:
    """Weights (patches, size) that add up to one where the patches overlap by half, and at both ends."""
    fades = np.tile(np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2, (patches, 1))
    fades[0, : size // 2] = fades[-1, size // 2 :] = 1
    return fades.astype(np.float32)
