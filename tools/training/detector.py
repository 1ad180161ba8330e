"""Training the note detector of rtsep.engine.pitch.detector."""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import NOTES, STEP_SECONDS
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.pitch.detector import ANY, CONTEXT, DRUMS, FAMILIES, OUTPUTS, TAPS, fill_planes, make_features
from rtsep.engine.pitch.summary import detected
from tools.training.instruments import INSTRUMENTS
from tools.training.music import CONTROL_RATE, RATE
from tools.training.music.corpus import Corpus
from tools.training.music.musicians import pick
from tools.training.music.pieces import Piece, Studio
from tools.training.optimiser import Optimiser, save_weights

_SIZES = tuple(itertools.pairwise((len(TAPS) + CONTEXT, 96, 48, OUTPUTS)))
_SHARDS, _PIECES, _SECONDS = 20, 200, 4
_STEPS, _BATCH, _RATE = 30000, 4096, 2e-3
# One player has few notes, so it takes many pieces to cover every pitch.
_STYLES = {"song": 0.16, "band": 0.2, "ensemble": 0.31, "accompanied": 0.07, "solo": 0.26}
_EVERY = 5  # hops; neighbours are nearly the same example
_ON, _UNSURE = 0.27, 0.5  # semitones from a note
_LABEL_DELAY = 0.02  # seconds before the window's end
_NOISE_ALONE, _NO_DRUMMER = 0.03, 0.33  # of the pieces
_UNKNOWN = -1
_SURELY_OFF, _SURELY_ON = -1.5, 0.5  # logits of the present detector, on a finished track alone
_SURELY_DRUMS = 0.2  # their share of its power


def random_detector() -> dict[str, Floats]:
    return _arrays([torch.nn.Linear(*size) for size in _SIZES])


def _arrays(layers: Sequence[torch.nn.Linear]) -> dict[str, Floats]:
    """Each layer's weights, with its bias as a last row."""
    stacked = (torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers)
    return {f"arr_{place}": array for place, array in enumerate(stacked)}


def train_detector(corpus: Corpus, weights: Path, effort: float) -> None:
    """Go on from `weights`, and write them again."""
    start = {name: array.astype(np.float32) for name, array in np.load(weights).items()}
    pieces, steps = math.ceil(_PIECES * effort), math.ceil(_STEPS * effort)
    with ProcessPoolExecutor(2) as pool:
        shards = pool.map(_shard, itertools.repeat(corpus), range(_SHARDS), itertools.repeat(pieces))
        inputs, answers = (torch.from_numpy(np.concatenate(each)) for each in zip(*shards, strict=True))
    torch.manual_seed(0)
    first, second, last = (torch.nn.Linear(*size) for size in _SIZES)
    network = torch.nn.Sequential(first, torch.nn.ReLU(), second, torch.nn.ReLU(), last)
    optimiser = Optimiser([first.weight, second.weight], [first.bias, second.bias, *last.parameters()], _RATE)
    mean, total = inputs[::50].float().mean(dim=0), 0.0
    for layer, array in zip((first, second, last), start.values(), strict=True):
        layer.weight.data[:], layer.bias.data[:] = torch.from_numpy(array[:-1].T), torch.from_numpy(array[-1])
    first.bias.data += first.weight.data @ mean
    for step in range(steps):
        rows = torch.randint(len(inputs), (_BATCH,))
        logits = network(inputs.index_select(0, rows) - mean)
        wanted = answers.index_select(0, rows).float()
        loss = torch.nn.functional.binary_cross_entropy_with_logits(logits, wanted, (wanted != _UNKNOWN).float())
        loss.backward()
        optimiser.step(step / steps)
        total += loss.item()
        if step % 2000 == 1999:
            print(f"step {step + 1}: cross-entropy {total / 2000:.4f}", flush=True)
            total = 0
    first.bias.data -= first.weight.data @ mean
    save_weights(weights, _arrays((first, second, last)))


def _shard(corpus: Corpus, seed: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng([1, seed])
    studio = Studio(corpus, rng)
    styles = _STYLES if corpus.backings else _STYLES | {"song": 0}
    pieces = (studio.piece(_SECONDS, style=pick(rng, styles)) for _ in range(count))
    examples = [_examples(_thinned(piece, rng), rng) for piece in pieces]
    inputs, answers = zip(*examples, strict=True)
    return np.concatenate(inputs), np.concatenate(answers)


def _thinned(piece: Piece, rng: Generator) -> Piece:
    """A band is often without its drummer, or its guitars would be taken for the sign of one."""
    stems = [stem for stem in piece.stems if stem.finished or stem.instrument != "drums" or rng.random() > _NO_DRUMMER]
    return piece._replace(stems=[] if rng.random() < _NOISE_ALONE else stems)


def _examples(piece: Piece, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Every note; of the other pitches, mostly those that look like one."""
    features, planes = make_features(), []
    for V in clip_columns(piece.mixture, RATE):
        fill_planes(features, V)
        planes.append(np.append(features.planes, features.context))
    hops = np.arange(rng.integers(_EVERY), len(planes), _EVERY)
    chosen, steps = np.array(planes)[hops], (((hops + 1) * STEP_SECONDS - _LABEL_DELAY) * CONTROL_RATE).astype(int)

    answers = np.zeros((len(hops), len(NOTES), OUTPUTS), np.int8)
    unsure = np.zeros(answers.shape[:2], bool)
    if finished := {stem.instrument: stem.audio for stem in piece.stems if stem.finished}:
        answers[:] = _model_labels(finished, hops)
    for stem in sorted((stem for stem in piece.stems if not stem.finished), key=lambda stem: stem.labelled):
        if stem.instrument == "drums":
            answers[:, :, DRUMS] = 1
            continue
        outputs = [FAMILIES.index(INSTRUMENTS[stem.instrument].family), ANY]
        if not stem.labelled:
            answers[:, :, outputs] = _UNKNOWN
        for first, pitch in stem.lines:
            sounding = np.flatnonzero((steps >= first) & (steps < first + len(pitch)))
            distance = abs(NOTES - pitch[steps[sounding] - first, None])
            hop, place = np.nonzero(distance < _ON)
            answers[sounding[hop, None], place[:, None], outputs] = 1
            unsure[sounding] |= distance < _UNSURE

    comb = np.exp(1.8 * chosen[:, TAPS[:4, None] + np.arange(len(NOTES))]).sum(axis=1)
    odds = 0.015 + 0.7 * (comb / comb.max(axis=1, keepdims=True)) ** 3
    hop, place = np.nonzero((unsure & (answers[:, :, ANY] == 1)) | (~unsure & (rng.random(odds.shape) < odds)))
    inputs = chosen[hop[:, None], TAPS + place[:, None]], chosen[hop, -CONTEXT:]
    return np.hstack(inputs, dtype=np.float16), answers[hop, place]


def _model_labels(parts: dict[str, Floats], hops: np.ndarray) -> np.ndarray:
    """What the present detector is sure of in a finished track alone, and whether the engine found drums in it."""
    track = np.sum([*parts.values()], axis=0)
    logits = detected(clip_columns(track, RATE))[hops].transpose(0, 2, 1)
    answers = np.select([logits < _SURELY_OFF, logits > _SURELY_ON], [0, 1], _UNKNOWN)
    drums = parts["drums"].var() / track.var() if "drums" in parts else 0
    answers[:, :, DRUMS] = 1 if drums > _SURELY_DRUMS else _UNKNOWN if drums else 0
    answers[:, :, FAMILIES.index("vocal")] = 0
    return answers
