"""Pieces whose every note is known, in which players also rest, enter late or stay away."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from rtsep.sources.source import Source
from tools.training.casting import cast
from tools.training.music import RATE
from tools.training.music.corpus import Corpus
from tools.training.music.musicians import pick
from tools.training.music.pieces import Stem, Studio
from tools.training.music.sounds import Player

_STYLES = {"ensemble": 0.45, "band": 0.33, "accompanied": 0.2, "solo": 0.02}
_LEARNED, _RESTING, _NOISE_ALONE = 0.15, 0.12, 0.03  # of the pieces, the players and the pieces
_SOUNDCHECK_SECONDS, _FADE_SECONDS = 6, 0.02
_KIN = {
    "viola": ("violin", "cello"),
    "trumpet": ("horn",),
    "trombone": ("horn",),
    "bassoon": ("horn", "cello"),
    "clarinet": (),
    "flute": (),
    "organ": (),
    "driven_guitar": ("electric_guitar",),
}


class ScoredPiece(NamedTuple):
    mixture: Floats
    sources: tuple[Source, ...]
    scores: list[Doubles | None]  # for each source, rows of start, length and pitch; None if they are not all known


def with_stand_ins(recordings: Corpus) -> Corpus:
    """An instrument that was not recorded is synthesised, or played on its nearest kin."""
    players = list(recordings.players)
    for instrument, kin in _KIN.items():
        players += [each._replace(instrument=instrument) for each in recordings.players if each.instrument in kin]
        players += [Player("synthesised*", instrument, np.zeros(0, np.float32), [])] * 2
    return replace(recordings, players=players)


def scored_piece(corpus: Corpus, rng: Generator, seconds: float) -> ScoredPiece:
    learned, nobody = rng.random() < _LEARNED, rng.random() < _NOISE_ALONE
    piece = Studio(corpus, rng).piece(seconds, _SOUNDCHECK_SECONDS * learned, pick(rng, _STYLES))
    stems = [
        _resting(stem, rng, throughout=nobody) if nobody or rng.random() < _RESTING else stem for stem in piece.stems
    ]
    piece = piece._replace(stems=stems)
    sources, parts, _ = cast(piece, "learned" if learned else "named", rng)
    scores = [_score(part, source) for part, source in zip(parts, sources, strict=True)]
    return ScoredPiece(piece.mixture, sources, scores)


def _resting(stem: Stem, rng: Generator, *, throughout: bool) -> Stem:
    """The player is silent before one of the notes, or from it on, or all the time."""
    if throughout or not stem.score or rng.random() < 0.3:
        return stem._replace(audio=0 * stem.audio, score=[])
    cut, enters = stem.score[rng.integers(len(stem.score))].start, rng.random() < 0.5
    after = np.clip((np.arange(len(stem.audio), dtype=np.float32) / RATE - cut) / _FADE_SECONDS + 1, 0, 1)
    if enters:  # what is then sounding seems to start there
        score = [
            note._replace(start=max(note.start, cut), length=min(note.length, note.start + note.length - cut))
            for note in stem.score
        ]
    else:
        score = [note._replace(length=min(note.length, cut - note.start)) for note in stem.score]
    audio = stem.audio * (after if enters else 1 - after).astype(np.float32)
    return stem._replace(audio=audio, score=[note for note in score if note.length > 2 * _FADE_SECONDS])


def _score(part: list[Stem], source: Source) -> Doubles | None:
    stems = [stem for stem in part if (stem.instrument == "drums") == source.percussive]
    if any(stem.score is None for stem in stems):
        return None
    return np.reshape([note[:3] for stem in stems for note in stem.score or ()], (-1, 3)).astype(float)
