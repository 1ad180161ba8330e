"""Pieces with known stems, and the score of a separation."""

import functools
import itertools
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr

BAND = ["bass", "drums", "vocals", "other"]


class Scores(NamedTuple):
    """For each source, in dB."""

    improvements: Doubles
    mute_depths: Doubles


@dataclass
class Piece:
    name: str
    names: list[str]
    stems: Doubles
    solos: dict[str, Doubles]
    rate: int
    noise: Doubles | float = 0.0  # part of the mixture, and of no stem

    @functools.cached_property
    def mixture(self) -> Doubles:
        return self.stems.sum(axis=0) + self.noise

    @functools.cached_property
    def model(self) -> rtsep.Model:
        return learn_quietly(self.solos, self.rate)

    @property
    def instruments(self) -> list[str]:
        return [re.sub(r"_\d+$", "", name) for name in self.names]

    def told(self, mode: str) -> dict[str, Any]:
        """The separator's arguments for learned, named, count, vocals or default."""
        if mode == "learned":
            return {"model": self.model}
        named = self.instruments
        return {"sources": {"named": named, "count": len(named), "vocals": BAND, "default": None}[mode]}

    def suits(self, mode: str) -> bool:
        return bool(self.solos) if mode == "learned" else mode != "vocals" or "vocals" in self.names

    def score(self, mode: str, gain: float = 1.0, **options: Any) -> Scores:
        separator = rtsep.Separator(self.rate, **{**self.told(mode), **options})
        return self.scores_of(separated(separator, gain * self.mixture) / gain, mode)

    def scores_of(self, estimates: Doubles, mode: str) -> Scores:
        """In the count mode, under the one best pairing. In the vocals mode, of the vocals alone."""
        scored = [self.names.index("vocals")] if mode == "vocals" else list(range(len(self.stems)))
        if mode == "count":
            table = np.array([[si_sdr(stem, estimate) for estimate in estimates] for stem in self.stems])
            estimates = estimates[
                list(max(itertools.permutations(scored), key=lambda order: table[scored, order].sum()))
            ]
        elif mode == "vocals":
            estimates = estimates[[BAND.index("vocals")]]
        left = np.linalg.solve(self.stems @ self.stems.T, self.stems @ (self.mixture - estimates).T)
        depths = -20 * np.log10(abs(left[scored, np.arange(len(scored))]))
        return Scores(improvements(self.stems[scored], estimates, self.mixture), depths)


def read_pieces(folder: Path, *, mono: bool = True) -> list[Piece]:
    pieces = [_read_piece(path, mono) for path in sorted({path.parent for path in folder.glob("*/*.flac")})]
    if not pieces:
        raise SystemExit(f"{folder} holds no pieces. Give a folder of <piece>/<stem>.flac and <piece>/solo/.")
    return pieces


def _read_piece(folder: Path, mono: bool) -> Piece:
    def read(path: Path) -> Doubles:
        samples = soundfile.read(path)[0]
        return samples.mean(axis=1) if mono and samples.ndim == 2 else samples

    paths, noise = sorted(folder.glob("*.flac")), folder / "noise.wav"
    return Piece(
        name=folder.name,
        names=[path.stem for path in paths],
        stems=np.array([read(path) for path in paths]),
        solos={path.stem: read(path) for path in sorted(folder.glob("solo/*.flac"))},
        rate=soundfile.info(paths[0]).samplerate,
        noise=read(noise) if noise.exists() else 0.0,
    )


def learn_quietly(solos: dict[str, Doubles], rate: int) -> rtsep.Model:
    with warnings.catch_warnings(action="ignore", category=rtsep.RtsepWarning):
        return rtsep.learn(solos, rate)


def separated(separator: rtsep.Separator, mixture: Doubles) -> Doubles:
    """(sources, frames), with the latency removed."""
    stems = np.concatenate([separator.process(mixture), separator.flush()])[separator.latency :]
    return stems.T.astype(float, order="C")


def improvements(stems: Doubles, estimates: Doubles, mixture: Doubles) -> Doubles:
    """Each source's SI-SDR, less that of the mixture, in dB."""
    return np.array([si_sdr(stem, each) - si_sdr(stem, mixture) for stem, each in zip(stems, estimates, strict=True)])
