"""The one model behind NMF, NMFD, NMF2D, LNMF2D, NTF and the Common Fate Model.

    Λ[c, m] = Σ over templates r, lags t and shifts p of  gains[c, owner of r] H[m - t, r, p] shift_p(W[t, r])

With every lag and shift of every template as a row of `atoms`, and the activations laid out to match, that is one
matrix product. Spectrograms are (channels, frames, bins), so a run of frames is contiguous.
"""

from dataclasses import dataclass, field

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.rebinning import Rebinning
from rtsep.engine.jit.compiler import kernel

LEAST = np.float32(1e-10)  # no factor falls below this: a zero never recovers, and denormals are slow


@dataclass
class Factors:
    W: Floats  # (lags, templates, bins)
    H: Floats  # (frames, templates, shifts)
    gains: Floats  # (channels, sources)
    owners: Ints  # (templates,): the source of each
    shifts: Rebinning | None
    atoms: Floats = field(init=False)  # (lags × templates × shifts, bins)

    def __post_init__(self) -> None:
        self.shift_templates()

    def shift_templates(self) -> None:
        """Rebuild the atoms from W, which drops any spectral adaptation."""
        self.atoms = (self.shifts(self.W) if self.shifts else self.W.copy()).reshape(-1, self.W.shape[2])

    def unshifted(self, atoms: Floats) -> Floats:
        """The transpose of `shift_templates`, for an array shaped like the atoms."""
        atoms = atoms.reshape(*self.W.shape[:2], -1)
        return self.shifts.T(atoms) if self.shifts else atoms

    def weighted(self, channel: int) -> Floats:
        """H as one channel hears it, (frames, templates × shifts)."""
        H = self.H if len(self.gains) == 1 else self.H * self.gains[channel, self.owners, None]
        return H.reshape(len(H), -1)

    def spectra(self, channel: int, frames: slice) -> Floats:
        """Each source's part of Λ (Tygel 5.1): (frames, sources, bins)."""
        lags, _, bins = self.W.shape
        earliest = max(0, frames.start - lags + 1)
        H = self.H[earliest : frames.stop] * self.gains[channel, self.owners, None]
        stacked = np.empty((frames.stop - frames.start, len(self.atoms)), np.float32)
        stack_lags(H.reshape(len(H), -1), frames.start - earliest, stacked)
        owners = np.tile(np.repeat(self.owners, self.H.shape[2]), lags)
        spectra = np.empty((len(stacked), self.gains.shape[1], bins), np.float32)
        for source in range(self.gains.shape[1]):
            spectra[:, source] = stacked[:, owners == source] @ self.atoms[owners == source]
        return spectra

    def normalize(self) -> None:
        """Move all scale into H: each template sums to 1, and each source's gains average 1. Λ stays as it is."""
        sums, loudness = self.W.sum(axis=(0, 2)), self.gains.mean(axis=0)
        self.W /= sums[:, None]
        self.atoms.reshape(*self.W.shape[:2], -1)[...] /= sums[:, None]
        self.gains /= loudness
        self.H *= (sums * loudness[self.owners])[:, None]


def random_factors(
    V: Floats,
    rng: np.random.Generator,
    *,
    sources: int,
    templates: int = 1,
    frames: int = 1,
    shifts: Rebinning | None = None,
) -> Factors:
    """A start for V drawn uniformly, as in Tygel's algorithm 3.3: `templates` for each source, of `frames` lags."""
    W = 1 - rng.random((frames, sources * templates, V.shape[2]), np.float32)
    return with_random_activations(V, rng, W, np.repeat(np.arange(sources), templates), shifts)


def with_random_activations(
    V: Floats, rng: np.random.Generator, W: Floats, owners: Ints, shifts: Rebinning | None = None
) -> Factors:
    """A start for V from a copy of the templates W, with Λ at the level of V."""
    channels, frames, bins = V.shape
    H = 1 - rng.random((frames, len(owners), shifts.new_bins // bins if shifts else 1), np.float32)
    factors = Factors(np.maximum(W, LEAST), H, np.ones((channels, owners.max() + 1), np.float32), owners, shifts)
    factors.H *= V.mean() * bins / (factors.atoms.sum() / 2)
    return factors


@kernel
def stack_lags(H: Floats, first: int, stacked: Floats) -> None:
    """Row i of `stacked` becomes H[first + i], H[first + i - 1], ... end to end, with zeros before the start."""
    width = H.shape[1]
    for row in range(len(stacked)):
        for lag in range(stacked.shape[1] // width):
            part = stacked[row, lag * width :]
            if first + row >= lag:
                earlier = H[first + row - lag]
                for k in range(width):
                    part[k] = earlier[k]
            else:
                for k in range(width):
                    part[k] = 0


@kernel
def fold_lags(stacked: Floats, first: int, H: Floats) -> None:
    """The transpose of `stack_lags`, added to H."""
    width = H.shape[1]
    for row in range(len(stacked)):
        for lag in range(min(stacked.shape[1] // width, first + row + 1)):
            part, earlier = stacked[row, lag * width :], H[first + row - lag]
            for k in range(width):
                earlier[k] += part[k]
