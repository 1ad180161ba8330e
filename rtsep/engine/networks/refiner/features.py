"""The network's inputs for one source: the cues beside their neighbours, their past and their harmonics.

Training calls these same kernels. Neighbouring frames are so alike that the network is trained on every second one.
A stream takes turns among several memories, its `substeps`, so that each sees time pass at that pace.
"""

from typing import NamedTuple

import numpy as np
from numba import intp

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import STEP_SECONDS
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import Roster, capacity, members
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.vector_math import log, sigmoid
from rtsep.engine.networks.refiner.axes import HARMONICS, REFINED_BANDS, REFINED_PITCHES, Harmonics, make_harmonics
from rtsep.engine.networks.refiner.cues import (
    ACTIVATION,
    BELIEF,
    CHIRP_IMAGINARY,
    CHIRP_REAL,
    LONG,
    MISFIT,
    SHARE_FLOOR,
    SHORT,
    Cues,
)
from rtsep.engine.networks.refiner.traits import FIRST_FAMILY, LEARNED, PERCUSSIVE, Traits
from rtsep.engine.pitch.detector import ANY, DRUMS, FAMILIES

f32 = np.float32

PACE_SECONDS = 2 * STEP_SECONDS
BAND_INPUTS, PITCH_INPUTS = 25, 32
LOG_SHARE = 14  # the first of the band inputs that are the source's own
_OWN_PITCH_INPUTS = 18
_NOTE_RATE, _PHRASE_RATE = f32(PACE_SECONDS / 0.35), f32(PACE_SECONDS / 4)  # of the running means
_SHOWN = (ANY, DRUMS, *(FAMILIES.index(name) for name in ("bass", "vocal", "chordal")))
_VOCAL = FIRST_FAMILY + FAMILIES.index("vocal")
_CHANGE = f32(3)  # scales a difference of log magnitudes to about ±1


class Features(NamedTuple):
    roster: Roster  # of the sources
    by_band: Floats  # (BAND_INPUTS, bands)
    by_pitch: Floats  # (PITCH_INPUTS, pitches)
    harmonics: Harmonics
    padded: Floats  # (bands + 4,), scratch
    chances: Floats  # (families, pitches)
    steps: Floats  # (substeps,): how many have been seen, up to a phrase's worth
    past: Floats  # (substeps, 6, bands): the long spectrum 1, 2 and 3 steps ago; its two means; the last short one
    own_past: Floats  # (substeps, sources, 4, bands): the share 1 and 2 steps ago, its mean; the activations' mean


def make_features(roster: Roster, substeps: int) -> Features:
    features = Features(
        roster=roster,
        by_band=aligned_zeros(BAND_INPUTS, REFINED_BANDS),
        by_pitch=aligned_zeros(PITCH_INPUTS, REFINED_PITCHES),
        harmonics=make_harmonics(),
        padded=aligned_zeros(REFINED_BANDS + 4),
        chances=aligned_zeros(len(FAMILIES), REFINED_PITCHES),
        steps=aligned_zeros(substeps),
        past=aligned_zeros(substeps, 6, REFINED_BANDS),
        own_past=aligned_zeros(substeps, capacity(roster), 4, REFINED_BANDS),
    )
    features.by_band[LOG_SHARE - 1] = np.linspace(-1.5, 1.5, REFINED_BANDS)
    features.by_pitch[_OWN_PITCH_INPUTS - 1] = np.linspace(-1.5, 1.5, REFINED_PITCHES)
    return features


@inner
def restart_means(features: Features) -> None:
    zero(features.steps)


@inner
def fill_shared(features: Features, cues: Cues, substep: int) -> None:
    """The inputs that are the same for every source."""
    out, past, now = features.by_band, features.past[substep], features.padded
    features.steps[substep] = steps = min(features.steps[substep] + f32(1), f32(1) / _PHRASE_RATE)
    _pad(cues.mixture[LONG], now)
    for band in range(REFINED_BANDS):
        out[0, band] = now[band + 2]
    for row, offset in enumerate((1, 3)):
        _difference(out[0], now[offset:], out[1 + row])
    for band in range(REFINED_BANDS):
        out[3, band] = _CHANGE * (now[band + 2] - f32(0.5) * (now[band] + now[band + 4]))
    for row, memory in enumerate((0, 2, 3, 4)):
        _difference(out[0], past[memory], out[4 + row])
    _difference(cues.mixture[SHORT], out[0], out[8])
    _difference(cues.mixture[SHORT], past[5], out[9])
    for row, cue in enumerate((CHIRP_REAL, CHIRP_IMAGINARY, MISFIT)):
        _follow(cues.mixture[cue], f32(1), out[10 + row])
    _follow(past[1], f32(1), past[2])
    _follow(past[0], f32(1), past[1])
    _follow(out[0], f32(1), past[0])
    _follow(out[0], max(_NOTE_RATE, f32(1) / steps), past[3])
    _follow(out[0], f32(1) / steps, past[4])
    _follow(cues.mixture[SHORT], f32(1), past[5])

    out = features.by_pitch
    for harmonic in range(HARMONICS):
        _read_harmonics(features.harmonics, cues.mixture[LONG], harmonic, harmonic + 1, out[harmonic])
    for row, cue in enumerate((CHIRP_REAL, CHIRP_IMAGINARY)):
        _read_harmonics(features.harmonics, cues.mixture[cue], intp(0), intp(3), out[8 + row])
        _read_harmonics(features.harmonics, cues.mixture[cue], intp(3), intp(HARMONICS), out[10 + row])
    for row, output in enumerate(_SHOWN):
        for pitch in range(REFINED_PITCHES):
            out[12 + row, pitch] = max(cues.notes[output, pitch] + f32(1.5), f32(0))
    for family in range(len(FAMILIES)):
        for pitch in range(REFINED_PITCHES):
            features.chances[family, pitch] = sigmoid(f32(4) * cues.notes[family, pitch])


@inner
def fill_own(features: Features, cues: Cues, traits: Traits, source: int, substep: int) -> None:
    """The rest of the inputs, for this source."""
    out, past, flags = features.by_band[LOG_SHARE:], features.own_past[substep, source], traits.flags[source]
    share, total = features.padded, f32(0)
    _pad(cues.shares[source], share)
    for band in range(REFINED_BANDS):
        out[0, band] = log(share[band + 2] * share[band + 2] + SHARE_FLOOR) / f32(1.5) + f32(1)
        total += share[band + 2]
    for band in range(REFINED_BANDS):
        out[1, band] = f32(3) * share[band + 2] * share[band + 2] - f32(1)
    for row, offset in enumerate((1, 3)):
        _difference(cues.shares[source], share[offset:], out[2 + row])
    for row in range(3):
        _difference(cues.shares[source], past[row], out[4 + row])
    mean_share = f32(3 / REFINED_BANDS) * total - f32(1)
    for row, value in enumerate((flags[LEARNED], flags[PERCUSSIVE], flags[_VOCAL], mean_share)):
        for band in range(REFINED_BANDS):
            out[7 + row, band] = value
    _follow(past[0], f32(1), past[1])
    _follow(cues.shares[source], f32(1), past[0])
    _follow(cues.shares[source], _NOTE_RATE, past[2])

    at_harmonics, out = out[1], features.by_pitch[_OWN_PITCH_INPUTS:]
    for harmonic in range(6):
        _read_harmonics(features.harmonics, at_harmonics, harmonic, harmonic + 1, out[harmonic])
    activation = cues.pitches[source, ACTIVATION]
    _follow(activation, _NOTE_RATE, past[3, :REFINED_PITCHES])
    for row, values in enumerate((activation, past[3], cues.pitches[source, BELIEF], traits.range[source])):
        _follow(values, f32(1), out[6 + row])
    for pitch in range(REFINED_PITCHES):
        out[10, pitch], out[11, pitch], out[12, pitch], out[13, pitch] = traits.coverage[source, pitch], 0, 0, 0
    for family in range(len(FAMILIES)):
        for pitch in range(REFINED_PITCHES):
            out[11, pitch] += f32(2) * flags[FIRST_FAMILY + family] * features.chances[family, pitch]
    for other in members(features.roster):
        for row in range(2 if other != source else 0):
            for pitch in range(REFINED_PITCHES):
                out[12 + row, pitch] = max(out[12 + row, pitch], cues.pitches[other, row, pitch])


@inner
def _pad(values: Floats, padded: Floats) -> None:
    for band in range(REFINED_BANDS):
        padded[band + 2] = values[band]
    padded[0] = padded[1] = values[0]
    padded[-1] = padded[-2] = values[-1]


@inner
def _difference(first: Floats, second: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = _CHANGE * (first[k] - second[k])


@inner
def _follow(values: Floats, rate: np.float32, mean: Floats) -> None:
    """A running mean, or at a rate of 1 a copy. The tiny term keeps a decay clear of denormals."""
    for k in range(len(mean)):
        mean[k] = (f32(1) - rate) * mean[k] + rate * values[k] + f32(1e-20)


@inner
def _read_harmonics(harmonics: Harmonics, by_band: Floats, first: int, end: int, out: Floats) -> None:
    """Each pitch's mean over these of its harmonics, counted from 0."""
    zero(out[:REFINED_PITCHES])
    for harmonic in range(first, end):
        below, rise, weight = harmonics.below[harmonic], harmonics.rise[harmonic], f32(1 / (end - first))
        for pitch in range(REFINED_PITCHES):
            low, high = by_band[below[pitch]], by_band[below[pitch] + np.uint32(1)]
            out[pitch] += weight * (low + (high - low) * rise[pitch])
