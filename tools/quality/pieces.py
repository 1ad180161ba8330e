"""Pieces with known stems, and the score of a separation."""

import functools
import itertools
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr


def read_stems(folder: Path) -> tuple[dict[str, Doubles], int]:
    files = {path.stem: soundfile.read(path, always_2d=True) for path in sorted(folder.glob("*.flac"))}
    if not files:
        raise SystemExit(f"{folder} holds no .flac stems. Give a folder of <piece>/<stem>.flac and <piece>/solo/.")
    return {name: samples.mean(axis=1) for name, (samples, _) in files.items()}, next(iter(files.values()))[1]


def learn_quietly(solos: dict[str, Doubles], rate: int) -> rtsep.Model:
    with warnings.catch_warnings(action="ignore", category=rtsep.RtsepWarning):
        return rtsep.learn(solos, rate)


@dataclass
class Piece:
    folder: Path

    def __post_init__(self) -> None:
        stems, self.rate = read_stems(self.folder)
        self.names, self.stems = list(stems), np.array(list(stems.values()))
        self.mixture = self.stems.sum(axis=0)

    @functools.cached_property
    def model(self) -> rtsep.Model:
        return learn_quietly(*read_stems(self.folder / "solo"))

    def told(self, mode: str) -> dict[str, Any]:
        """The separator's arguments for learned, named or count."""
        if mode == "learned":
            return {"model": self.model}
        return {"sources": self.names if mode == "named" else len(self.names)}

    def score(self, mode: str, gain: float = 1.0, **options: Any) -> Doubles:
        separator = rtsep.Separator(self.rate, **{**self.told(mode), **options})
        return improvements(self.stems, separated(separator, gain * self.mixture) / gain, any_order=mode == "count")


def separated(separator: rtsep.Separator, mixture: Doubles) -> Doubles:
    """(sources, frames), with the latency removed."""
    stems = np.concatenate([separator.process(mixture), separator.flush()])[separator.latency :]
    return stems.T.astype(float, order="C")


def improvements(stems: Doubles, estimates: Doubles, *, any_order: bool = False) -> Doubles:
    """Each source's SI-SDR, less that of the mixture, in dB. With `any_order`, under the one best pairing."""
    mixture, rows = stems.sum(axis=0), range(len(stems))
    before = np.array([si_sdr(stem, mixture) for stem in stems])
    if not any_order:
        return np.array([si_sdr(stem, estimate) for stem, estimate in zip(stems, estimates, strict=True)]) - before
    table = np.array([[si_sdr(stem, estimate) for estimate in estimates] for stem in stems])
    return max((table[rows, list(pairing)] for pairing in itertools.permutations(rows)), key=np.mean) - before
