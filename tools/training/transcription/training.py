"""Training the networks that find notes. Stopped, it keeps the pieces that it has recorded."""

import math
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.transcription.network import AGES
from rtsep.engine.transcription.view import KINDS
from rtsep.errors import RtsepError
from rtsep.io.atomic import whole_or_nothing
from tools.training.music import RATE
from tools.training.music.corpus import Corpus
from tools.training.music.musicians import pick
from tools.training.optimiser import save_weights
from tools.training.transcription.examples import examples
from tools.training.transcription.fitting import fit
from tools.training.transcription.pieces import RECIPES, scored_piece
from tools.training.transcription.stand_ins import with_stand_ins
from tools.training.transcription.tapes import Tape, record
from tools.training.transcription.validation import validate

_LATENCIES = {"normal": 0.6, "low": 0.15, "lowest": 0.1, "high": 0.15}
_FITS = {"line": (6000, 0.3), "chords": (6000, 0.3), "drums": (2000, 0.35)}  # steps, and the level of noise
_VALIDATION_EVERY = 10


def train_transcriber(recordings: Corpus, work: Path, weights: Path, effort: float) -> None:
    work.mkdir(exist_ok=True)
    _record_tapes(recordings, work, effort)
    save_weights(weights, {f"{kind}{n}": layer for kind in KINDS for n, layer in enumerate(_train(kind, work, effort))})
    for name, patient in {"a file": True, "a stream": False}.items():
        scores = validate(_tapes(work, "validation"), patient=patient)
        print(f"F-measure in {name}:", ", ".join(f"{kind} {score.f:.2f}" for kind, score in scores.items()))


def _record_tapes(recordings: Corpus, work: Path, effort: float) -> None:
    corpora = [with_stand_ins(recordings.part(held_out=each), np.random.default_rng(each)) for each in (False, True)]
    for number, recipe in enumerate(each for each in RECIPES for _ in range(math.ceil(each.pieces * effort))):
        held_out, rng = number % _VALIDATION_EVERY == 0, np.random.default_rng(number)
        if not (path := work / f"{number}.{'validation' if held_out else 'training'}").exists():
            with suppress(RtsepError), whole_or_nothing(path) as temporary:  # a player rested through the soundcheck
                piece = scored_piece(corpora[held_out], rng, recipe)
                tape = record(piece.mixture, RATE, piece.sources, piece.scores, pick(rng, _LATENCIES))
                temporary.write_bytes(pickle.dumps(tape))


def _tapes(work: Path, use: str) -> Iterator[Tape]:
    return (pickle.loads(path.read_bytes()) for path in sorted(work.glob(f"[0-9]*.{use}")))


def _train(kind: str, work: Path, effort: float) -> list[Floats]:
    rng = np.random.default_rng(0)
    found = [each for tape in _tapes(work, "training") if (each := examples(tape, KINDS.index(kind), rng))]
    inputs, answers = map(np.concatenate, zip(*found, strict=True))
    steps, noise_level = _FITS[kind]
    return fit(inputs, answers, AGES, math.ceil(steps * effort), noise_level)
