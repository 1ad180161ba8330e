"""Pieces whose every note is known, in which players also rest, enter late or stay away."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from rtsep.engine.sources.factory import instrument
from rtsep.engine.sources.roles import soloist
from rtsep.engine.sources.selection import BAND, select_sources
from rtsep.engine.sources.source import MAX_SOURCES, Source
from tools.training.casting import cast
from tools.training.music.corpus import Corpus
from tools.training.music.musicians import pick
from tools.training.music.pieces import Stem, Studio, resting
from tools.training.transcription.stand_ins import noise

_RESTING = 0.12  # of the players
_ALONE = 0.75  # of the soloists, whose strip is the only one
_SOUNDCHECK_SECONDS = 6


class Recipe(NamedTuple):
    pieces: int
    seconds: float
    styles: dict[str, float]
    shortest: tuple[int, ...]  # see `Song`
    learned: float  # the share of the pieces with a soundcheck
    noise_alone: float
    always_drums: bool = False  # a strip for them, whether or not they play


RECIPES = (
    Recipe(530, 10, {"ensemble": 0.46, "band": 0.34, "accompanied": 0.2}, (0,), 0.15, 0.03),
    # The bass and the chords are held through the others' attacks.
    Recipe(150, 10, {"band": 0.7, "accompanied": 0.3}, (1, 2, 2, 4), 0.15, 0.03),
    # Many kits, briefly, and much that is no kit.
    Recipe(260, 3, {"band": 0.7, "accompanied": 0.15, "ensemble": 0.15}, (0, 1, 2), 0, 0.14, always_drums=True),
    # Every instrument through its whole compass.
    Recipe(700, 6, {"solo": 1}, (0, 1), 0, 0),
)


class ScoredPiece(NamedTuple):
    mixture: Floats
    sources: tuple[Source, ...]
    scores: list[Doubles | None]  # for each source, rows of start, length and pitch; None if they are not all known


def scored_piece(corpus: Corpus, rng: Generator, recipe: Recipe) -> ScoredPiece:
    learned, nobody = rng.random() < recipe.learned, rng.random() < recipe.noise_alone
    style, shortest = pick(rng, recipe.styles), rng.choice(recipe.shortest)
    piece = Studio(corpus, rng).piece(recipe.seconds, _SOUNDCHECK_SECONDS * learned, style, shortest=shortest)
    odds = 1 if nobody else _RESTING
    stems = [resting(stem, rng, throughout=nobody) if rng.random() < odds else stem for stem in piece.stems]
    piece = piece._replace(stems=stems)
    if nobody and rng.random() < 0.8:
        piece = piece._replace(noise=noise(rng, len(piece.noise), rng.uniform(10, 80), 2e4, rng.uniform(-0.1, 1.1)))
    sources, parts, _ = cast(piece, "learned" if learned else "named", rng)
    if style == "solo" and rng.random() < _ALONE:
        player = instrument(stems[0].instrument)
        sources, parts = (player if rng.random() < 0.6 else soloist(chordal=player.kind == "chordal"),), [stems]
    elif style == "solo" and stems[0].instrument in BAND:
        sources, parts = select_sources(BAND, None), [stems * (name == stems[0].instrument) for name in BAND]
    if recipe.always_drums and len(sources) < MAX_SOURCES and not any(source.percussive for source in sources):
        sources, parts = (*sources, instrument("drums")), [*parts, []]
    scores = [_score(part, source) for part, source in zip(parts, sources, strict=True)]
    return ScoredPiece(piece.mixture, sources, scores)


def _score(part: list[Stem], source: Source) -> Doubles | None:
    stems = [stem for stem in part if (stem.instrument == "drums") == source.percussive]
    if any(stem.score is None for stem in stems):
        return None
    return np.reshape([note[:3] for stem in stems for note in stem.score or ()], (-1, 3)).astype(float)
