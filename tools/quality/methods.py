"""The ways of separating a piece that the benchmark compares, by section."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import ShortTimeFFT

import rtsep
from rtsep.engine.dsp.bands import WINDOW_SECONDS
from tools.quality import conditions, stereo
from tools.quality.command import run_command
from tools.quality.pieces import Piece, Scores

MODES = ("learned", "named", "count")


class Method(NamedTuple):
    mode: str
    score: Callable[[Piece], Scores]
    condition: Callable[[Piece, np.random.Generator], Piece] = lambda piece, _: piece


def ideal_mask(piece: Piece) -> Scores:
    """Wiener masks from the true stems, with a Hann window as long as the engine's. Not causal."""
    length = round(WINDOW_SECONDS * piece.rate)
    transform = ShortTimeFFT.from_window("hann", piece.rate, length, 3 * length // 4)
    spectra = transform.stft(piece.stems)
    power = abs(spectra) ** 2 + 1e-20
    estimates = transform.istft(power / power.sum(axis=0) * spectra.sum(axis=0), k1=len(piece.mixture))
    return piece.scores_of(estimates, "named")


def textbook(piece: Piece) -> Scores:
    """Blind NMF2D on the whole file: one template of one frame a source, three octaves, a random start."""
    settings = {"factorization": "nmf2d", "template_frames": 1, "shifts": 72, "iterations": 100, "phase": "mixture"}
    separation = rtsep.separate_offline(piece.mixture, piece.rate, sources=len(piece.names), settings=settings)
    return piece.scores_of(separation.stems.T.astype(float), "count")


def _variant(mode: str, condition: str = "", gain: float = 1.0, **settings: Any) -> Method:
    method = Method(mode, lambda piece: piece.score(mode, gain, settings=settings))
    return method._replace(condition=getattr(conditions, condition)) if condition else method


def _in_stereo(mode: str, condition: str, *, spatial: bool) -> Method:
    return Method(mode, lambda piece: stereo.score(piece, mode, spatial=spatial), getattr(stereo, condition))


def _by_command(mode: str, *options: str) -> Method:
    return Method(mode, lambda piece: piece.scores_of(run_command(piece, "separate", mode, *options), mode))


def alone(piece: Piece) -> Scores:
    """Each stem from a run that is told only its name."""
    return piece.scores_of(
        np.array([run_command(piece, "separate", "default", only=name)[0] for name in piece.instruments]), "named"
    )


_CONDITIONS = {
    "hall": "learned",
    "brief": "learned",
    "narrow": "learned",
    "shellac": "named",
    "crackle": "count",
    "uneven": "count",
}
_STEREO = (("named", "panned"), ("learned", "pair"), ("count", "pair"), ("named", "like"))
SECTIONS: dict[str, dict[str, Method]] = {
    "modes": {mode: _variant(mode) for mode in MODES},
    "vocals": {"vocals": _variant("vocals"), "vocals, unrefined": _variant("vocals", refine=False)},
    "conditions": {f"{mode}, {condition}": _variant(mode, condition) for condition, mode in _CONDITIONS.items()},
    "stereo": {
        f"{mode}, {condition}" + ", spatial=false" * (not spatial): _in_stereo(mode, condition, spatial=spatial)
        for mode, condition in _STEREO
        for spatial in (True, False)
    },
    "unrefined": {f"{mode}, unrefined": _variant(mode, refine=False) for mode in MODES},
    "undetected": {
        f"{mode}, unrefined, no detector": _variant(mode, refine=False, detect_notes=False) for mode in MODES
    },
    "alone": {"one name": Method("named", alone)},
    "files": {f"{mode}, as a file": _by_command(mode) for mode in (*MODES, "vocals")},
    "self_teaching": {
        **{f"{mode}, self_teach=false": _variant(mode, self_teach=False) for mode in MODES[1:]},
        **{f"{mode}, as a file, self_teach=false": _by_command(mode, "--set=self_teach=false") for mode in MODES[1:]},
    },
    "best": {f"{mode}, --best": _by_command(mode, "--best") for mode in ("learned", "named")},
    "focus": {f"named, --focus {focus}": _by_command("named", f"--focus={focus}") for focus in (-1, 1)},
    "baselines": {"ideal mask": Method("named", ideal_mask), "textbook NMF2D": Method("count", textbook)},
    "latency": {f"learned, {each} latency": _variant("learned", latency=each) for each in ("lowest", "low", "high")},
    "adaptation": {
        "learned, W frozen": _variant("learned", adapt=False),
        "named, W frozen": _variant("named", adapt=False),
        "learned, brief, W frozen": _variant("learned", "brief", adapt=False),
        "learned, recoloured": _variant("learned", "recoloured"),
    },
    "phase": {
        f"{mode}, mixture's phase": _variant(mode, phase="mixture", lookahead=1) for mode in ("learned", "named")
    },
    "level": {"named, 40 dB quieter": _variant("named", gain=0.01)},
}
