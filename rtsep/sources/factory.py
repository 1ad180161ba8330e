"""Sources that need no soundcheck."""

import numpy as np

from rtsep.analysis.bands import BANDS, CENTRES, FRAME_LAGS, WIDTHS
from rtsep.arrays import Doubles
from rtsep.sources.pitch import hertz
from rtsep.sources.source import Source

RANGES = {"bass": (28, 48), "low": (49, 64), "high": (65, 90), "other": (45, 76), "vocals": (52, 80)}


def _source(name: str, kind: str, spectra: Doubles, notes: Doubles, reach: int) -> Source:
    W = (spectra / spectra.sum(axis=(1, 2), keepdims=True)).astype(np.float32)
    return Source(name, kind, W, notes.astype(np.float32), reach, 0.3, 22050)


def voice(name: str, low: float, high: float) -> Source:
    """Harmonic combs over a range of notes."""
    notes, harmonics = np.arange(low + 1, high + 1, 3.0), np.arange(1, 30)[:, None, None]
    distance = (CENTRES - harmonics * hertz(notes)[:, None]) / WIDTHS
    combs = (np.sqrt(WIDTHS) / harmonics**1.3 / (1 + distance**2) ** 1.5).sum(axis=0)
    return _source(name, "chordal", np.repeat(combs[:, None], len(FRAME_LAGS), axis=1), notes, 4)


def drums(name: str) -> Source:
    """Smooth humps that sound in one frame only."""
    humps = np.exp(-((np.log2(CENTRES) - np.arange(5.5, 14.5)[:, None]) ** 2))
    spectra = (humps[:, None, None] * (np.eye(len(FRAME_LAGS)) + 0.2)[:, :, None]).reshape(-1, len(FRAME_LAGS), BANDS)
    return _source(name, "percussive", spectra, np.zeros(len(spectra)), 0)
