"""What the networks would see of a piece, with the right answers."""

import numba
import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles
from rtsep.engine.dsp.bands import NOTES, PITCHES
from rtsep.engine.transcription.feature_history import FeatureHistory, make_feature_history, observe
from rtsep.engine.transcription.features import (
    AGE_SECONDS,
    END_KEY,
    FIRST_KEY,
    gather,
    is_stirring,
    make_taps,
    pitch_of,
)
from rtsep.engine.transcription.network import AGES, DRUM_KEYS
from rtsep.engine.transcription.view import DRUMS, LINE, POSTERIOR, make_view
from tools.training.transcription.tapes import Tape

_FOLLOWED, _TRACKER_DELAY = 0.65, 0.05  # a share of the time; seconds
_KEPT = (0.3, 0.12, 0.6)  # of each kind's questions; neighbours are nearly the same example


def examples(tape: Tape, kind: int, rng: Generator) -> tuple[np.ndarray, np.ndarray] | None:
    """Rows of inputs, and rows of answers."""
    known = {strip: score for strip, score in enumerate(tape.scores) if score is not None}
    scores = {strip: score for strip, score in known.items() if kind != LINE or _is_followed(tape, strip, score)}
    if kind not in tape.kinds[:, list(scores)]:
        return None
    view, features = make_view(len(tape.scores)), make_feature_history(len(tape.scores), tape.step_seconds)
    taps, stirred = make_taps(kind, tape.step_seconds), np.full((len(tape.scores), END_KEY), -np.inf)
    inputs, answers = [], []
    for now in tape.play(view):
        observe(features, view)
        _find_stirring(features, stirred, now)
        for strip in (strip for strip in scores if view.kinds[strip] == kind):
            keys = np.zeros(1, int) if kind == DRUMS else np.flatnonzero(now - stirred[strip] < AGES * AGE_SECONDS)
            for key in keys[rng.random(len(keys)) < _KEPT[kind]].tolist():
                inputs.append(np.empty(len(taps) + 1, np.float32))
                gather(taps, features, strip, key and pitch_of(features, key), inputs[-1])
                pitches = DRUM_KEYS if kind == DRUMS else [key + features.tuning.semitones[0]]
                answers.append([_answers(scores[strip], float(pitch), now) for pitch in pitches])
    return (np.array(inputs, np.float16), np.array(answers, np.float16).reshape(len(inputs), -1)) if inputs else None


def _is_followed(tape: Tape, strip: int, score: Doubles) -> bool:
    """Random line-ups often leave it open who has which part, which would teach a network to doubt the tracker."""
    is_played = np.zeros((len(tape.times), PITCHES), bool)
    for start, length, pitch in score:
        since = tape.times - start - _TRACKER_DELAY
        is_played[np.ix_((since > 0) & (since < length), abs(NOTES - pitch) < 1.2)] = True
    followed = tape.strips[:, strip, POSTERIOR, :PITCHES][is_played].sum(dtype=float)
    return followed >= _FOLLOWED * is_played.any(axis=1).sum()


@numba.njit
def _find_stirring(features: FeatureHistory, stirred: Doubles, now: float) -> None:
    for strip in range(len(stirred)):
        for key in range(FIRST_KEY, END_KEY):
            if is_stirring(features, strip, pitch_of(features, key)):
                stirred[strip, key] = now


@numba.njit(cache=True)
def _answers(score: Doubles, pitch: float, now: float) -> Doubles:
    """An onset is shared between the two ages on either side of it."""
    began, sounded = np.zeros(AGES), np.zeros(AGES)
    for start, length, played in score:
        if abs(played - pitch) < 0.5:
            for age in range(AGES):
                since = now - age * AGE_SECONDS - start
                began[age] = max(began[age], 1 - abs(since) / AGE_SECONDS)
                sounded[age] = max(sounded[age], 0 <= since < length)
    return np.concatenate((began, sounded))
