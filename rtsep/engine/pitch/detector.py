"""Which notes are sounding: one small trained perceptron, asked about every pitch in turn.

It sees the log spectrum at the pitch's harmonics, beside them, and at the pitches whose harmonic it could itself be.
On a logarithmic axis those are fixed offsets, so sixteen neighbouring pitches go through it as one vector.
A few measures of the whole spectrum, its context, are the same for every pitch, and so only move the first biases.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import (
    BANDS,
    CENTRES,
    FRAME_LAGS,
    LOWEST_NOTE,
    PER_OCTAVE,
    PER_SEMITONE,
    PITCHES,
    STEP_SECONDS,
    WIDTHS,
    between_centres,
    hertz,
)
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, larger, load, splat, store
from rtsep.engine.jit.vector_math import log

f32 = np.float32

WEIGHTS = Path(__file__).with_name("detector.npz")

# The outputs, as logits: a note of this family, any note, and drums (which are the same question at every pitch).
FAMILIES = ("bass", "vocal", "chordal", "bowed", "flute", "clarinet", "reed", "saxophone", "brass")
ANY, DRUMS = len(FAMILIES), len(FAMILIES) + 1
OUTPUTS = 12  # layers are four wide at a time

_FRAMES = len(FRAME_LAGS)
_SLOW, _POSITION = _FRAMES, _FRAMES + 1  # the planes after V's own frames
_SLOW_RATE = f32(STEP_SECONDS / 0.35)  # about one note long
_SMOOTHING = f32(0.7)  # the newest step's share in the logits; chosen on the benchmark
_HIGHEST_HZ = 7000  # so that it hears the same at every rate from 16 kHz
_LOG_FLOOR = f32(0.002)  # -54 dB: quieter partials are masked or noise
_LARGEST_LOGIT = f32(20)  # keeps every exponential finite
_TURNS, _RESTS_BELOW = 3, -1  # a vector of pitches with no logit over this is asked about in one step of so many
_NO_NOTE = -5  # the logit before anything is heard
_BELOW, _AXIS = 88, 448  # steps of the axis under the lowest pitch, and in all
_ZONES = np.searchsorted(CENTRES, (30, 110, 250, 700, 2000, 4000, _HIGHEST_HZ))
# Of each zone's log magnitudes. The rise is since V's second frame; drums show in how it peaks, and in its mean.
_LEVEL, _ROUGHNESS, _RISE, _PEAK_RISE, _MEAN_RISE = range(5)
CONTEXT = 5 * (len(_ZONES) - 1)
_BEAT_RATE = f32(STEP_SECONDS / 1.0)


def _taps() -> Ints:
    """Where the lowest pitch's inputs lie in the planes, starting with its harmonics in the newest frame."""

    def around(plane: int, ratios: Sequence[float], sides: Sequence[int]) -> list[int]:
        steps = [round(PER_OCTAVE * np.log2(ratio)) for ratio in ratios]
        return [plane * _AXIS + _BELOW + step + side for step in steps for side in sides]

    harmonics = (1, 2, 3, 4, 5, 6)
    near = (*harmonics, 7, 8, 1 / 2, 2 / 3, 3 / 4, 5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2, 7 / 2)
    wide = (*near, 9, 10, 12, 1 / 5, 1 / 4, 1 / 3)
    now = around(0, wide, [0]) + around(0, near, [-2, 2]) + around(0, harmonics, [-1, 1])
    before = around(1, wide, [0]) + around(1, harmonics, [-1, 1]) + around(2, harmonics, [-1, 0, 1])
    slow = around(_SLOW, (1 / 2, 3 / 2, *harmonics, 7, 8), [0]) + around(_SLOW, harmonics, [-2, 2])
    return np.array(now + before + slow + around(_POSITION, [1], [0]), np.int64)


TAPS = _taps()


class Features(NamedTuple):
    weights: Floats  # (bands,): from V to the height of a partial
    below: NDArray[np.uint32]  # (axis,): the band under each step
    rise: Floats
    heights: Floats  # (τ + 1, bands): V's frames, then their slow average
    logs: Floats  # likewise
    planes: Floats  # (τ + 2, axis)
    context: Floats  # (measures, zones)


class Layer(NamedTuple):
    taps: Ints  # (inputs,)
    weights: Floats  # (inputs + 1, outputs): the last row is the bias
    out: Floats  # (outputs, pitches)


class Detector(NamedTuple):
    features: Features
    context_weights: Floats  # (CONTEXT + 1, outputs of the first layer): the last row is its own bias
    first: Layer
    second: Layer
    last: Layer
    logits: Floats  # (outputs, pitches): the last layer, smoothed over time
    steps: Ints  # (1,)


def make_features() -> Features:
    steps = np.arange(_AXIS) - _BELOW
    below, rise = between_centres(hertz(LOWEST_NOTE + steps / PER_SEMITONE))
    planes = aligned_zeros(_POSITION + 1, _AXIS)
    planes[_POSITION] = steps / 60 - 1.7  # from about -2 to 2, like the other inputs
    weights = aligned((CENTRES < _HIGHEST_HZ) / np.sqrt(WIDTHS))
    return Features(
        weights=weights,
        below=below,
        rise=aligned(rise),
        heights=aligned_zeros(_SLOW + 1, BANDS),
        logs=aligned_zeros(_SLOW + 1, BANDS),
        planes=planes,
        context=aligned_zeros(_MEAN_RISE + 1, len(_ZONES) - 1),
    )


def make_detector(weights: Sequence[Floats]) -> Detector:
    taps = [TAPS, *(PITCHES * np.arange(layer.shape[1], dtype=np.int64) for layer in weights[:-1])]
    first, second, last = (
        Layer(taps=at, weights=aligned(w[: len(at) + 1]), out=aligned_zeros(w.shape[1], PITCHES))
        for at, w in zip(taps, weights, strict=True)
    )
    return Detector(
        features=make_features(),
        context_weights=aligned(weights[0][len(TAPS) :]),
        first=first,
        second=second,
        last=last,
        logits=aligned(np.full((OUTPUTS, PITCHES), _NO_NOTE)),
        steps=np.zeros(1, np.int64),
    )


def note_detector(*, deaf: bool = False) -> Detector:
    """A `deaf` one hears a note at every pitch, of any family. It is what the trained one is measured against."""
    with np.load(WEIGHTS) as stored:
        layers = list(stored.values())
    if deaf:
        layers[-1] = np.zeros_like(layers[-1])
        layers[-1][-1, ANY] = -_NO_NOTE
    return make_detector(layers)


@kernel
def fill_planes(features: Features, V: Floats) -> None:
    """Put V, (τ, bands), on the pitch axis, in log magnitudes that do not depend on its level."""
    heights, energy = features.heights, f32(1e-24)
    for frame in range(_FRAMES):
        for band in range(BANDS):
            heights[frame, band] = V[frame, band] * features.weights[band]
            energy += heights[frame, band] * heights[frame, band]
    scale = f32(1) / np.sqrt(energy)
    for band in range(BANDS):
        # Held near the present level, so that a loud burst is soon forgotten.
        slow = min(heights[_SLOW, band], f32(2) / scale)
        heights[_SLOW, band] = slow + _SLOW_RATE * (heights[0, band] + f32(1e-20) - slow)
    for plane in range(len(heights)):
        logs = features.logs[plane]
        for band in range(BANDS):
            logs[band] = f32(1) + log(heights[plane, band] * scale + _LOG_FLOOR) / f32(3)
        for step in range(_AXIS):
            low, high = logs[features.below[step]], logs[features.below[step] + np.uint32(1)]
            features.planes[plane, step] = low + (high - low) * features.rise[step]
    _find_context(features.logs[0], features.logs[1], features.context)


@inner
def _find_context(now: Floats, before: Floats, context: Floats) -> None:
    for zone in range(context.shape[1]):
        level, roughness, rise, weight = f32(0), f32(0), f32(0), f32(1 / (_ZONES[zone + 1] - _ZONES[zone]))
        for band in range(_ZONES[zone], _ZONES[zone + 1]):
            level, roughness = level + now[band], roughness + abs(now[band] - now[band - 2])
            rise += now[band] - before[band]
        rise = min(f32(4) * weight * rise, f32(2))  # or the start of the music would pass for a drum
        context[_LEVEL, zone], context[_ROUGHNESS, zone] = weight * level, f32(4) * weight * roughness
        context[_RISE, zone] = rise
        context[_PEAK_RISE, zone] = max(rise, (f32(1) - _BEAT_RATE) * context[_PEAK_RISE, zone], f32(1e-9))
        context[_MEAN_RISE, zone] += _BEAT_RATE * (max(f32(6) * rise, f32(1e-9)) - context[_MEAN_RISE, zone])


@kernel
def detect(detector: Detector, V: Floats) -> None:
    """Fill detector.logits for each output at each pitch."""
    fill_planes(detector.features, V)
    biases, weights = detector.first.weights[-1], detector.context_weights
    copy(weights[CONTEXT], biases)
    for measure in range(CONTEXT):
        for unit in range(len(biases)):
            biases[unit] += detector.features.context.flat[measure] * weights[measure, unit]
    for pitch in range(0, PITCHES, LANES):
        is_due = detector.steps[0] == 0 or (detector.steps[0] + pitch // LANES) % _TURNS == 0
        for near in range(max(pitch - 2, 0), min(pitch + LANES + 2, PITCHES)):
            is_due |= detector.logits[ANY, near] > _RESTS_BELOW
        if is_due:
            _apply(detector.first, detector.features.planes, pitch, f32(0))
            _apply(detector.second, detector.first.out, pitch, f32(0))
            _apply(detector.last, detector.second.out, pitch, -_LARGEST_LOGIT)
    detector.steps[0] += 1
    for output in range(OUTPUTS):
        new, logits = detector.last.out[output], detector.logits[output]
        for pitch in range(PITCHES):
            logits[pitch] += _SMOOTHING * (min(new[pitch], _LARGEST_LOGIT) - logits[pitch])


@inner
def _apply(layer: Layer, inputs: Floats, pitch: int, floor: np.float32) -> None:
    """out = max(weightsᵀ inputs + bias, floor), for one vector of pitches, four outputs at a time."""
    taps, w, outputs = layer.taps, layer.weights.flat, len(layer.out)
    for j in range(0, outputs, 4):
        at = len(taps) * outputs + j
        a, b, c, d = splat(w[at]), splat(w[at + 1]), splat(w[at + 2]), splat(w[at + 3])
        for i in range(len(taps)):
            x, at = load(inputs, taps[i] + pitch), i * outputs + j
            a, b = a + splat(w[at]) * x, b + splat(w[at + 1]) * x
            c, d = c + splat(w[at + 2]) * x, d + splat(w[at + 3]) * x
        at = j * PITCHES + pitch
        for result in (a, b, c, d):
            store(layer.out, at, larger(result, splat(floor)))
            at += PITCHES
