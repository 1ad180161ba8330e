"""The short-time Fourier transform of a whole signal, and its least-squares inverse."""

import numpy as np

from rtsep.arrays import Complexes, Doubles, Floats
from rtsep.engine.dsp.fourier import Fourier, fast_length, forward, inverse, plan_fourier
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.simd import aligned, aligned_zeros


def window_shape(name: str, length: int, hop: int) -> Doubles:
    """Hann or Hamming (Campos 2.16, 2.17), or Griffin and Lim's "modified-" form of either (2.19)."""
    a, b = (0.5, -0.5) if name.endswith("hann") else (0.54, -0.46)
    if not name.startswith("modified-"):
        return a + b * np.cos(2 * np.pi * np.arange(length) / (length - 1))
    scale = 2 * np.sqrt(hop / length / (4 * a * a + 2 * b * b))
    return scale * (a + b * np.cos(2 * np.pi * (np.arange(length) + 0.5) / length))


class Stft:
    """Frame m ends at sample (m + 1) × hop, as when streaming, so that every sample lies in a full set of frames.

    Zeros before the window pad it to `padding` times its length, and on to the next length the FFT takes.
    """

    def __init__(self, window: Doubles, hop: int, padding: int = 1) -> None:
        self.hop = hop
        self.window_length = len(window)
        self.size = fast_length(padding * len(window))
        self.bins = self.size // 2 + 1
        self.fourier = plan_fourier(self.size)
        phase = np.arange(len(window)) % hop
        dual = window / np.bincount(phase, window**2)[phase]
        self.analysis, self.synthesis = (np.pad(shape, (self.size - len(window), 0)) for shape in (window, dual))

    def frame_count(self, length: int) -> int:
        return (length + self.window_length - 1) // self.hop

    def frame_centres(self, length: int) -> Doubles:
        """In samples from the start of the signal."""
        return (np.arange(self.frame_count(length)) + 1.0) * self.hop - self.window_length / 2

    def silence(self, length: int, *shape: int) -> Floats:
        """Room for signals of this length and all their frames; frame m starts at m × hop."""
        return np.zeros((*shape, (self.frame_count(length) - 1) * self.hop + self.size), np.float32)

    def inside(self, length: int) -> slice:
        """Where in `silence` the signal lies."""
        return slice(self.size - self.hop, self.size - self.hop + length)

    def forward(self, samples: Floats) -> Complexes:
        """(length,) -> (frames, bins)"""
        padded = self.silence(len(samples))
        padded[self.inside(len(samples))] = samples
        spectra = np.empty((self.frame_count(len(samples)), self.bins), np.complex64)
        _analyse(self.fourier, padded, aligned(self.analysis), self.hop, self.new_spectrum(), spectra)
        return spectra

    def inverse(self, spectra: Complexes, length: int) -> Floats:
        padded = self.silence(length)
        self.overlap_add(spectra, 0, padded)
        return padded[self.inside(length)]

    def overlap_add(self, spectra: Complexes, first_frame: int, padded: Floats) -> None:
        """Add some frames, (frames, bins), to a signal that began as `silence`."""
        spectra, rest = np.ascontiguousarray(spectra, np.complex64), padded[first_frame * self.hop :]
        scratch = self.new_spectrum(), aligned_zeros(self.size)
        _synthesise(self.fourier, spectra, aligned(self.synthesis), self.hop, *scratch, rest)

    def new_spectrum(self) -> Floats:
        return aligned_zeros(2, self.fourier.bins)


@kernel
def add_spectrum(plan: Fourier, spectrum: Floats, window: Floats, frame: Floats, signal: Floats) -> None:
    """Add one windowed frame to the start of `signal`; `frame` is scratch."""
    inverse(plan, spectrum, frame)
    for n in range(frame.size):
        signal[n] += frame[n] * window[n]


@kernel
def _analyse(plan: Fourier, padded: Floats, window: Floats, hop: int, spectrum: Floats, spectra: Complexes) -> None:
    for m in range(len(spectra)):
        forward(plan, padded[m * hop :], window, spectrum)
        for k in range(spectra.shape[1]):
            spectra[m, k] = complex(spectrum[0, k], spectrum[1, k])


@kernel
def _synthesise(
    plan: Fourier, spectra: Complexes, window: Floats, hop: int, spectrum: Floats, frame: Floats, padded: Floats
) -> None:
    for m in range(len(spectra)):
        for k in range(spectra.shape[1]):
            spectrum[0, k], spectrum[1, k] = spectra[m, k].real, spectra[m, k].imag
        spectrum[1, 0] = spectrum[1, spectra.shape[1] - 1] = 0  # a real signal has none there
        add_spectrum(plan, spectrum, window, frame, padded[m * hop :])
