"""From the networks' chances to notes that start and stop.

A note starts when the chances that it began around one moment add up to enough, or, if its attack was too soft for
that, once it has surely sounded for a while. It stops when it has not sounded for a few steps.
"""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inner
from rtsep.engine.transcription.feature_history import FUNDAMENTAL, HIGH, LOW, LOWS, OVERALL, FeatureHistory
from rtsep.engine.transcription.features import AGE_SECONDS, END_KEY, FIRST_KEY, pitch_of
from rtsep.engine.transcription.keyboard import Keyboard, lift, press
from rtsep.engine.transcription.network import AGES, DRUM_KEYS
from rtsep.engine.transcription.posteriors import BEGAN, SOUNDED, Posteriors
from rtsep.engine.transcription.rules import Rule
from rtsep.engine.transcription.view import DRUMS, LINE

_SPREAD = 6  # ages either side of the likeliest, whose chances are added up
_SOUNDING, _RELEASE_SECONDS = 0.12, 0.04
_FULL_POWER = 0.02  # of a note of velocity 127: about -12 dB of full scale
_DRUM_GAINS = (1.0, 2.0, 30.0)  # of those powers, since a cymbal is loud with little


@inner
def segment(
    rule: Rule, posteriors: Posteriors, features: FeatureHistory, keyboard: Keyboard, strip: int, now: float
) -> None:
    """Take a step for one strip. The newest features end at `now`."""
    kind, patience = keyboard.kinds[strip], rule.patience
    then = now - patience * AGE_SECONDS
    for key in range(FIRST_KEY, END_KEY):
        chances, is_down, heard = posteriors.chances[strip, key], keyboard.is_down[strip, key], keyboard.heard[strip]
        if posteriors.attention[strip, key] <= 0:
            lift(keyboard, strip, key, then)
            continue
        unheard = min(int((now - keyboard.began[strip, key] - rule.apart) / AGE_SECONDS + 1), AGES)
        has_just_sounded = is_down or then - heard[key] < AGES * AGE_SECONDS
        age = _onset_age(chances[BEGAN], unheard, patience, rule.restruck if has_just_sounded else rule.struck)
        lately = _sounded(chances, rule.watched)
        if age < 0 and not is_down and min(lately, chances[SOUNDED, patience]) > rule.sure:
            age = min(AGES * _sounded(chances, AGES - 1) / max(lately, chances[SOUNDED, 0]), AGES - 1.0)
        velocity = 0
        if age >= 0 and (kind != LINE or _leads(posteriors, strip, key, int(age))):
            power = peak_power(features, strip, kind == DRUMS, key, age)
            is_own = power > rule.own * peak_power(features, len(keyboard.kinds), kind == DRUMS, key, age)
            velocity = velocity_of(power) * is_own
        if velocity:
            press(keyboard, strip, key, now - age * AGE_SECONDS, velocity)
            heard[key] = max(then, keyboard.began[strip, key] + _RELEASE_SECONDS)
        elif is_down and max(chances[SOUNDED, patience], lately) > _SOUNDING:
            heard[key] = max(then, heard[key])
        elif then - heard[key] > _RELEASE_SECONDS:
            lift(keyboard, strip, key, then)


@inner
def _onset_age(chances: Floats, ages: int, patience: int, threshold: float) -> float:
    """The mean age of the likeliest onset, or -1 if there is none, or none yet of the age to be decided on."""
    likeliest = youngest = max(patience - 2, 0)
    for age in range(youngest, ages):
        likeliest = age if chances[age] > chances[likeliest] else likeliest
    total, moment = 0.0, 0.0
    for age in range(max(likeliest - _SPREAD, 0), min(likeliest + _SPREAD + 1, ages)):
        total, moment = total + chances[age], moment + age * chances[age]
    is_peak = likeliest < ages - 1 or ages == AGES  # or it is the flank of the key's last onset
    return moment / total if is_peak and likeliest >= patience and total > threshold else -1.0


@inner
def _sounded(chances: Floats, since: int) -> float:
    """The mean chance of having sounded, from this age until now."""
    total = 0.0
    for age in range(since + 1):
        total += chances[SOUNDED, age]
    return total / (since + 1)


@inner
def _leads(posteriors: Posteriors, strip: int, key: int, since: int) -> bool:
    """A line has one note at a time, so a new one must have sounded more surely than any other."""
    own, leads = _sounded(posteriors.chances[strip, key], since), True
    for other in range(FIRST_KEY, END_KEY):
        if posteriors.attention[strip, other] > 0:
            leads &= own >= _sounded(posteriors.chances[strip, other], since)
    return leads


@inner
def peak_power(features: FeatureHistory, strip: int, is_drum: bool, key: int, age: float) -> float:
    """Since this age, in the key's partials or the drum's register. The strip after the last is the mixture."""
    peak, pitch, drum = 0.0, pitch_of(features, key), (key > DRUM_KEYS[0]) + (key > DRUM_KEYS[1])
    for lag in range(int(age * AGE_SECONDS / features.step_seconds) + 1):
        planes = features.history[features.newest[0] - lag, strip]
        if is_drum:
            peak = max(peak, planes[OVERALL, LOWS + drum] * _DRUM_GAINS[drum])
        else:
            peak = max(peak, planes[FUNDAMENTAL, pitch] + planes[LOW, pitch] + planes[HIGH, pitch])
    return peak


@inner
def velocity_of(power: float) -> int:
    """By General MIDI's curve, 40 log10(velocity / 127) dB. A power under about -90 dB of full scale has none."""
    return int(min(127 * np.sqrt(np.sqrt(power / _FULL_POWER)), 127.0))
