"""Training the note detector of rtsep.notes.detector."""

import warnings

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from rtsep.arrays import Floats
from rtsep.dsp.bands import NOTES
from rtsep.dsp.framing import clip_columns
from rtsep.notes.detector import ANY, DRUMS, FAMILIES, OUTPUTS, TAPS, fill_planes, make_features
from tools.factory.bank import Bank
from tools.factory.practice import RATE, Composer, Scrap

SCRAPS = 3500
HIDDEN = (96, 48)
SCHEDULE = ((3e-3, 3), (1e-3, 2), (3e-4, 1), (6e-5, 1))  # learning rate, epochs
_EVERY = 4  # hops; neighbours are nearly the same example
_ON, _UNSURE = 0.27, 0.5  # semitones from a note


def train_salience(bank: Bank) -> list[Floats]:
    """Each layer's weights, with its bias as a last row."""
    composer, rng = Composer(bank, seed=0), np.random.default_rng(1)
    inputs, answers = map(np.concatenate, zip(*(_examples(composer.scrap(), rng) for _ in range(SCRAPS)), strict=True))
    network = MLPClassifier(HIDDEN, batch_size=512, warm_start=True, random_state=0, verbose=True)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate, epochs in SCHEDULE:
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(inputs, answers)
    layers = [np.vstack(layer) for layer in zip(network.coefs_, network.intercepts_, strict=True)]
    layers[-1] = np.pad(layers[-1], ((0, 0), (0, OUTPUTS - answers.shape[1])))
    return [np.where(abs(layer) < 1e-6, 0, layer) for layer in layers]  # weights that decayed would be denormal


def _examples(scrap: Scrap, rng: np.random.Generator) -> tuple[Floats, NDArray[np.bool_]]:
    """Every note; of the other pitches, mostly those that look like one."""
    features, planes = make_features(), []
    for V in clip_columns(scrap.audio.astype(np.float32), RATE):
        fill_planes(features, V)
        planes.append(features.planes.flatten())
    hops = np.arange(rng.integers(_EVERY), len(planes), _EVERY)
    chosen = np.array(planes)[hops]

    answers = np.zeros((len(hops), len(NOTES), DRUMS + 1), bool)
    unsure = np.zeros(answers.shape[:2], bool)
    for family, notes in scrap.lines:
        distance = abs(NOTES - notes[hops, None])
        answers[:, :, [FAMILIES.index(family), ANY]] |= (distance < _ON)[:, :, None]
        unsure |= distance < _UNSURE
    answers[:, :, DRUMS] = scrap.drums

    pitches = np.arange(len(NOTES))
    comb = np.exp(1.8 * chosen[:, TAPS[:4, None] + pitches]).sum(axis=1)
    odds = 0.015 + 0.7 * (comb / comb.max(axis=1, keepdims=True)) ** 3
    hop, pitch = np.nonzero(answers[:, :, ANY] | (~unsure & (rng.random(odds.shape) < odds)))
    return chosen[hop[:, None], TAPS + pitch[:, None]], answers[hop, pitch]
