"""The ways of separating a piece that the benchmark compares, by section."""

from collections.abc import Callable

import numpy as np
from scipy.signal import ShortTimeFFT

import rtsep
from rtsep.arrays import Doubles
from rtsep.dsp.bands import WINDOW_SECONDS
from tools.quality.pieces import Piece, improvements, learn_quietly, read_stems

Method = Callable[[Piece], Doubles]

MODES = ("learned", "named", "count")
_COLOUR_DB = 9  # either way


def ideal_mask(piece: Piece) -> Doubles:
    """Wiener masks from the true stems, with a Hann window as long as the engine's. Not causal."""
    length = round(WINDOW_SECONDS * piece.rate)
    transform = ShortTimeFFT.from_window("hann", piece.rate, length, 3 * length // 4)
    spectra = transform.stft(piece.stems)
    power = abs(spectra) ** 2 + 1e-20
    estimates = transform.istft(power / power.sum(axis=0) * spectra.sum(axis=0), k1=len(piece.mixture))
    return improvements(piece.stems, estimates)


def textbook(piece: Piece) -> Doubles:
    """Blind NMF2D on the whole file: one template of one frame a source, three octaves, a random start."""
    settings = {"factorization": "nmf2d", "template_frames": 1, "shifts": 72, "iterations": 100, "phase": "mixture"}
    separation = rtsep.separate_offline(piece.mixture, piece.rate, sources=len(piece.names), settings=settings)
    return improvements(piece.stems, separation.stems.T.astype(float), any_order=True)


def _recoloured(piece: Piece) -> rtsep.Model:
    """A soundcheck through other microphones: each clip gets a random gain in every octave."""
    solos, rate = read_stems(piece.folder / "solo")
    rng, octaves = np.random.default_rng(0), np.arange(4, 16)
    for name, solo in solos.items():
        decibels = rng.uniform(-_COLOUR_DB, _COLOUR_DB, len(octaves))
        curve = np.interp(np.log2(np.fft.rfftfreq(len(solo), 1 / rate) + 1), octaves, decibels)
        solos[name] = np.fft.irfft(np.fft.rfft(solo) * 10 ** (curve / 20), len(solo))
    return learn_quietly(solos, rate)


def _variant(mode: str, gain: float = 1.0, **settings: object) -> Method:
    return lambda piece: piece.score(mode, gain, settings=settings)


def _mismatched(**settings: object) -> Method:
    return lambda piece: piece.score("learned", model=_recoloured(piece), settings=settings)


SECTIONS: dict[str, dict[str, Method]] = {
    "modes": {mode: _variant(mode) for mode in MODES},
    "baselines": {"ideal mask": ideal_mask, "textbook NMF2D": textbook},
    "latency": {f"learned, {latency} latency": _variant("learned", latency=latency) for latency in ("low", "high")},
    "adaptation": {
        **{f"{mode}, W frozen": _variant(mode, adapt=False) for mode in MODES},
        "learned from recoloured clips": _mismatched(),
        "the same, W frozen": _mismatched(adapt=False),
    },
    "phase": {f"{mode}, mixture's phase": _variant(mode, phase="mixture") for mode in MODES},
    "level": {f"{mode}, 40 dB quieter": _variant(mode, gain=0.01) for mode in MODES},
}
