"""From the networks' chances to notes that start and stop.

A note starts when the chances that it began around one moment add up to enough, or, if its attack was missed, once it
has clearly sounded for a while. It stops when it has not sounded for a few steps.
"""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.jit.compiler import inner
from rtsep.jit.state import State
from rtsep.transcription.evidence import FUNDAMENTAL, HIGH, LOW, LOWS, OVERALL, Evidence
from rtsep.transcription.keyboard import Keyboard, lift, press
from rtsep.transcription.network import AGES, DRUM_KEYS, Network, ask, make_network
from rtsep.transcription.questions import AGE_SECONDS, END_KEY, FIRST_KEY, is_stirring, pitch_of
from rtsep.transcription.view import DRUMS, KINDS

# For lines, chords and drums, in a stream and then in a file. All were chosen on the validation pieces.
_THRESHOLDS = ((0.6, 0.5, 0.5), (0.5, 0.4, 0.4))  # of the chance that a note began
_PATIENCE = ((0, 0, 0), (16, 12, 6))  # the age at which a note is decided on
_SPREAD = 4  # ages either side of the likeliest, whose chances are added up
_REPEAT_SECONDS = 0.06  # the least time between two strokes of one key
_SOUNDING, _CLEARLY_SOUNDING, _RELEASE_SECONDS = 0.3, 0.85, 0.04
_FULL_POWER = 0.02  # of a note of velocity 127: about -12 dB of full scale
_DRUM_GAINS = (1.0, 2.0, 30.0)  # of those powers, since a cymbal is loud with little


@dataclass(frozen=True)
class Segmenter(State):
    networks: tuple[Network, ...]  # for each kind
    thresholds: Doubles  # (kinds,)
    patience: Ints  # (kinds,)
    stirred: Doubles  # (strips, keys): when each was last worth asking about


def make_segmenter(strips: int, step_seconds: float) -> Segmenter:
    return Segmenter(
        networks=tuple(make_network(kind, step_seconds) for kind in range(len(KINDS))),
        thresholds=np.array(_THRESHOLDS[0]),
        patience=np.array(_PATIENCE[0], np.int64),
        stirred=np.full((strips, END_KEY), -1.0),
    )


def make_patient(segmenter: Segmenter) -> None:
    """Decide later and better, for a file."""
    segmenter.thresholds[:], segmenter.patience[:] = _THRESHOLDS[1], _PATIENCE[1]


@inner
def segment(segmenter: Segmenter, evidence: Evidence, keyboard: Keyboard, strip: int, now: float) -> None:
    """Take a step for one strip. The newest evidence ends at `now`."""
    kind = keyboard.kinds[strip]
    network, patience = segmenter.networks[kind], segmenter.patience[kind]
    then = now - patience * AGE_SECONDS
    for place in range(len(DRUM_KEYS) if kind == DRUMS else END_KEY - FIRST_KEY):
        key = DRUM_KEYS[place] if kind == DRUMS else FIRST_KEY + place
        pitch = place if kind == DRUMS else pitch_of(evidence, key)
        if kind == DRUMS or keyboard.is_down[strip, key] or is_stirring(evidence, strip, pitch):
            segmenter.stirred[strip, key] = now
        if now - segmenter.stirred[strip, key] >= AGES * AGE_SECONDS:
            continue
        if kind != DRUMS or place == 0:  # one question serves all the drums
            ask(network, evidence, strip, pitch)
        chances = network.outputs[-1][2 * AGES * place * (kind == DRUMS) :]
        unheard = min(int((now - keyboard.began[strip, key] - _REPEAT_SECONDS) / AGE_SECONDS + 1), AGES)
        age = _onset_age(chances, unheard, patience, segmenter.thresholds[kind])
        if age < 0 and kind != DRUMS and _has_crept_in(keyboard, strip, key, chances, now):
            age = AGES - 1.0
        if age >= 0:
            press(keyboard, strip, key, now - age * AGE_SECONDS, _velocity(evidence, strip, kind, pitch, age))
            keyboard.heard[strip, key] = max(then, keyboard.began[strip, key] + _RELEASE_SECONDS)
        elif keyboard.is_down[strip, key]:
            if chances[AGES + patience] > _SOUNDING:
                keyboard.heard[strip, key] = max(then, keyboard.heard[strip, key])
            elif then - keyboard.heard[strip, key] > _RELEASE_SECONDS:
                lift(keyboard, strip, key, then)


@inner
def _onset_age(chances: Floats, ages: int, patience: int, threshold: float) -> float:
    """The mean age of the likeliest onset, or -1 if there is none, or none yet of the age to be decided on."""
    likeliest = youngest = max(patience - _SPREAD // 2, 0)
    for age in range(youngest, ages):
        likeliest = age if chances[age] > chances[likeliest] else likeliest
    total, moment = 0.0, 0.0
    for age in range(max(likeliest - _SPREAD, 0), min(likeliest + _SPREAD + 1, ages)):
        total, moment = total + chances[age], moment + age * chances[age]
    return moment / total if likeliest >= patience and total > threshold else -1.0


@inner
def _has_crept_in(keyboard: Keyboard, strip: int, key: int, chances: Floats, now: float) -> bool:
    """Whether a key that is up has clearly sounded at every age, as one does that was faded in."""
    is_clear = not keyboard.is_down[strip, key] and now - keyboard.heard[strip, key] > AGES * AGE_SECONDS
    for age in range(AGES):
        is_clear &= chances[AGES + age] > _CLEARLY_SOUNDING
    return is_clear


@inner
def _velocity(evidence: Evidence, strip: int, kind: int, pitch: int, age: float) -> int:
    """From the note's peak power in its stem, by General MIDI's curve: 40 log10(velocity / 127) dB."""
    peak, steps = 0.0, int(age * AGE_SECONDS / evidence.step_seconds) + 1
    for lag in range(steps):
        planes = evidence.history[evidence.newest[0] - lag, strip]
        if kind == DRUMS:
            peak = max(peak, planes[OVERALL, LOWS + pitch] * _DRUM_GAINS[pitch])
        else:
            peak = max(peak, planes[FUNDAMENTAL, pitch] + planes[LOW, pitch] + planes[HIGH, pitch])
    return int(min(1 + 126 * np.sqrt(np.sqrt(peak / _FULL_POWER)), 127.0))
