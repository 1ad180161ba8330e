"""A piece in stereo, and its score. Stems are then (sources, frames, 2), and a solo is (frames, 2)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve

import rtsep
from rtsep.arrays import Doubles
from rtsep.engine.sources.factory import instrument
from tools.quality.pieces import Piece, Scores

# An ORTF pair: two cardioids.
_AXES_DEGREES, _SPACING_METRES = np.array([-55, 55]), 0.17
_METRES_A_SECOND = 343
_ROOM_SECONDS, _ROOM_DIRECT_DB, _ROOM_COHERENCE = 0.6, 6, 0.7


def panned(piece: Piece, rng: Generator) -> Piece:
    """Each player at a pan of their own, as the gains of the pair would put them."""
    return _placed(piece, [_gains(degrees)[None] for degrees in _seats(piece, rng)])


def pair(piece: Piece, rng: Generator) -> Piece:
    """The players in a room, in front of a pair of microphones."""
    time, responses = np.arange(int(_ROOM_SECONDS * piece.rate))[:, None] / piece.rate, []
    for degrees in _seats(piece, rng):
        noise = rng.multivariate_normal([0, 0], [[1, _ROOM_COHERENCE], [_ROOM_COHERENCE, 1]], len(time))
        response = noise * 1e-3 ** (time / _ROOM_SECONDS) * (time > 0.008)
        response *= 10 ** (-_ROOM_DIRECT_DB / 20) / np.linalg.norm(response)
        lead = round(_SPACING_METRES * np.sin(np.radians(degrees)) / _METRES_A_SECOND * piece.rate)
        response[[max(lead, 0), max(-lead, 0)], [0, 1]] += _gains(degrees)
        responses.append(response)
    return _placed(piece, responses)


def like(piece: Piece, rng: Generator) -> Piece:
    """Two like instruments, panned apart: the piece's last single line, and the same player's solo clip."""
    line = max(index for index, name in enumerate(piece.instruments) if instrument(name).monophonic)
    name, stem, solo = piece.instruments[line], piece.stems[line], piece.solos[piece.names[line]]
    frames = min(len(stem), len(solo))
    stems = np.array([stem[:frames], solo[:frames] * stem.std() / solo.std()])
    return panned(Piece(piece.name, [name, f"{name}_2"], stems, {}, piece.rate), rng)


def score(piece: Piece, mode: str, **settings: Any) -> Scores:
    """Both channels are scored as one signal. Stems of the same instrument are paired in the best way."""
    separator = rtsep.Separator(piece.rate, channels=2, settings=settings, **piece.told(mode))
    stems = np.concatenate([separator.process(piece.mixture), separator.flush()])[separator.latency :]
    flat = replace(piece, stems=piece.stems.reshape(len(piece.stems), -1))
    ambiguous = mode == "named" and len(set(piece.instruments)) < len(piece.names)
    return flat.scores_of(stems.swapaxes(0, 1).reshape(flat.stems.shape).astype(float), "count" if ambiguous else mode)


def _seats(piece: Piece, rng: Generator) -> Doubles:
    """Each player's angle in degrees."""
    widest = 50 if len(piece.names) > 2 else 35
    return rng.permutation(np.linspace(-widest, widest, len(piece.names)))


def _gains(degrees: float) -> Doubles:
    gains = 1 + np.cos(np.radians(degrees - _AXES_DEGREES))
    return gains / np.linalg.norm(gains)


def _placed(piece: Piece, responses: list[Doubles]) -> Piece:
    def heard(name: str, audio: Doubles) -> Doubles:
        return fftconvolve(audio[:, None], responses[piece.names.index(name)])[: len(audio)]

    stems = np.array([heard(name, stem) for name, stem in zip(piece.names, piece.stems, strict=True)])
    return replace(piece, stems=stems, solos={name: heard(name, solo) for name, solo in piece.solos.items()}, noise=0.0)
