"""The last half second of what the engine knows about each strip, and about the mixture, by pitch.

A note shows in several ways, none of which is enough alone. The tracker and H say whose it is, but hold on through a
repeated note. The stem's partials dip and swell at an attack, but also when a neighbour moves.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import BANDS, CENTRES, NOTES, PITCHES, WIDTHS, hertz
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.simd import aligned, aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.transcription.tuning import Tuning, follow_tuning, make_tuning
from rtsep.engine.transcription.view import ACTIVATION, DETECTED, IDLE, LONG, POSTERIOR, SHARE, SHORT, STEADINESS, View

f32 = np.float32

SECONDS = 0.48

# The planes. For the mixture, TRACKED is that of all voices, and ACTIVE is the detector's chance of a note.
# Those from FUNDAMENTAL to SHORT_HIGH are powers, summed over these harmonics of each pitch.
TRACKED, ACTIVE, FUNDAMENTAL, LOW, HIGH, BETWEEN, UNSTEADY, SHORT_LOW, SHORT_HIGH, OVERALL = PLANES = range(10)
_HARMONICS = ((1,), (2, 3), (4, 5, 6, 7), (0.7, 1.5, 2.5, 3.5), (1, 2, 3, 4), (1, 2, 3), (4, 5, 6, 7))
# OVERALL is not by pitch. For each window it has the power in zones of frequency, in wide registers and in all, and
# then the flux. Two sums follow, and the short window's recent peaks, which say what else is in a kit.
ZONES = 24
LOWS, MIDS, HIGHS, POWER, FLUX, IN_SHORT = range(ZONES, ZONES + 6)
ALL_TRACKED, ALL_ACTIVE, PEAKS = range(2 * IN_SHORT, 2 * IN_SHORT + 3)
_ZONE_HERTZ = np.r_[0, 45:150:20, np.geomspace(175, 14000, ZONES - 6)]
_SPANS = (*itertools.pairwise(_ZONE_HERTZ), (0, 150), (150, 3000), (3000, 14000), (0, 7000))
_RELEASE_SECONDS = 1.5  # of the level that powers are measured against
_PEAK_SECONDS = 1.5  # in which those peaks fall by 4 dB
_LEAST_LEVEL = 1e-14


@dataclass(frozen=True)
class FeatureHistory(State):
    step_seconds: float
    to_power: Floats  # (bands,): from V²
    partials: Ints  # (planes of powers, pitches, 4, 2): the first band of each partial, and the one past it
    spans: Ints  # (zones + 4, 2): the same for OVERALL
    history: Floats  # (steps, strips + 1, planes, pitches): a ring
    newest: Ints  # (1,): in that ring
    below: Doubles  # (3, bands + 1), scratch: the power under each band, as the rows LONG, SHORT and STEADINESS have it
    recent: Floats  # (strips + 1, 2, bands): roots of magnitudes, falling slowly, against which the flux is measured
    level: Floats  # (1,): the mixture's recent peak power
    tuning: Tuning


def make_feature_history(strips: int, step_seconds: float) -> FeatureHistory:
    centres = hertz(NOTES)[:, None] * np.array([(*each, 0, 0, 0)[:4] for each in _HARMONICS])[:, None]
    reach = np.maximum(0.028 * centres, WIDTHS[0]) * (centres > 0)  # half a semitone, or a band
    return FeatureHistory(
        step_seconds=step_seconds,
        to_power=aligned((WIDTHS[0] / WIDTHS) * (CENTRES > 25)),
        partials=np.searchsorted(CENTRES, np.stack([centres - reach, centres + reach], axis=-1)).astype(np.int64),
        spans=np.searchsorted(CENTRES, _SPANS).astype(np.int64),
        history=aligned_zeros(round(SECONDS / step_seconds) + 1, strips + 1, len(PLANES), PITCHES),
        newest=np.zeros(1, np.int64),
        below=np.zeros((3, BANDS + 1)),
        recent=aligned_zeros(strips + 1, 2, BANDS),
        level=aligned_zeros(1),
        tuning=make_tuning(),
    )


@kernel
def observe(features: FeatureHistory, view: View) -> None:
    """Take a step."""
    features.newest[0] = (features.newest[0] + 1) % len(features.history)
    now, strips, level = features.history[features.newest[0]], len(view.kinds), features.level
    mixture = now[strips]
    for pitch in range(PITCHES):
        mixture[TRACKED, pitch], mixture[ACTIVE, pitch] = 0, view.mixture[DETECTED, pitch]
    for strip in range(strips + 1):
        if strip == strips or view.kinds[strip] != IDLE:
            _measure_bands(features, view, strip, now[strip])
            _sum_partials(features, now[strip])
        if strip < strips and view.kinds[strip] != IDLE:
            _measure_pitches(view.strips[strip], now[strip], mixture)
    fallen = level[0] * np.exp(-2 * features.step_seconds / _RELEASE_SECONDS)
    level[0] = max(mixture[OVERALL, POWER], fallen, _LEAST_LEVEL)
    follow_tuning(features.tuning, mixture[ACTIVE], features.step_seconds)


@inner
def forget(features: FeatureHistory, strip: int) -> None:
    for step in range(len(features.history)):
        for plane in range(OVERALL + 1):
            for pitch in range(PITCHES):
                features.history[step, strip, plane, pitch] = 0


@inner
def _measure_bands(features: FeatureHistory, view: View, strip: int, planes: Floats) -> None:
    below, recent = features.below, features.recent
    for window in range(SHORT + 1):
        rise, total, first = f32(0), f32(1e-12), window * IN_SHORT
        for band in range(BANDS):
            share = view.strips[strip, SHARE, band] if strip < len(view.kinds) else f32(1)
            magnitude, before = share * view.mixture[window, band], recent[strip, window, band]
            power, root = np.float64(magnitude) * magnitude * features.to_power[band], np.sqrt(magnitude)
            below[window, band + 1] = below[window, band] + power
            if window == LONG:
                below[STEADINESS, band + 1] = below[STEADINESS, band] + power * (1 - view.mixture[STEADINESS, band])
            rise, total = rise + max(root - before, f32(0)), total + max(root, before)
            recent[strip, window, band] = max(root, f32(0.5) * (root + before), f32(1e-15))
        for span in range(len(features.spans)):
            low, high = features.spans[span, 0], features.spans[span, 1]
            planes[OVERALL, first + span] = below[window, high] - below[window, low]
        planes[OVERALL, first + FLUX] = np.sqrt(rise / total)
    last = features.history[features.newest[0] - 1, strip, OVERALL]
    fall = np.exp(-features.step_seconds / _PEAK_SECONDS)
    for span in range(len(features.spans)):
        planes[OVERALL, PEAKS + span] = max(planes[OVERALL, IN_SHORT + span], fall * last[PEAKS + span], 1e-30)


@inner
def _sum_partials(features: FeatureHistory, planes: Floats) -> None:
    """UNSTEADY gets the power whose phase is not steady, which peaks at an attack that is too smooth to hear as one."""
    for plane in range(FUNDAMENTAL, OVERALL):
        below = features.below[LONG if plane < UNSTEADY else STEADINESS if plane == UNSTEADY else SHORT]
        edges = features.partials[plane - FUNDAMENTAL]
        for pitch in range(PITCHES):
            power = 0.0
            for partial in range(edges.shape[1]):
                power += below[edges[pitch, partial, 1]] - below[edges[pitch, partial, 0]]
            planes[plane, pitch] = max(power, 0.0)


@inner
def _measure_pitches(rows: Floats, planes: Floats, mixture: Floats) -> None:
    all_tracked, all_active = f32(0), f32(0)
    for pitch in range(1, PITCHES - 1):
        tracked = rows[POSTERIOR, pitch - 1] + rows[POSTERIOR, pitch] + rows[POSTERIOR, pitch + 1]
        active = rows[ACTIVATION, pitch - 1] + rows[ACTIVATION, pitch] + rows[ACTIVATION, pitch + 1]
        planes[TRACKED, pitch], planes[ACTIVE, pitch] = tracked, np.sqrt(active)
        mixture[TRACKED, pitch] += tracked
        all_tracked, all_active = all_tracked + tracked, all_active + active
    planes[OVERALL, ALL_TRACKED], planes[OVERALL, ALL_ACTIVE] = all_tracked / 3, np.sqrt(all_active / 3)
