"""PEAQ's eleven model output variables, each a summary of the whole excerpt."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Doubles
from rtsep.errors import RtsepError
from rtsep.evaluation.perceptual import ear, patterns
from rtsep.evaluation.perceptual.spectra import Frames, read_frames

_SETTLING = math.ceil(0.5 * ear.FRAME_RATE)  # frames before the modulation filters can be trusted
_SLIDING = math.floor(0.1 * ear.FRAME_RATE)
_AFTER_ONSET = math.ceil(0.05 * ear.FRAME_RATE)
_NARROWEST = 346  # bins: frames whose reference stops below 8.1 kHz say nothing about bandwidth


class Variables(NamedTuple):
    """In the order in which the standard's network takes them."""

    reference_bandwidth: float
    test_bandwidth: float
    noise_to_mask: float
    windowed_modulation: float
    distorted_block: float
    harmonic_structure: float
    modulation_1: float
    modulation_2: float
    noise_loudness: float
    detection_probability: float
    disturbed_frames: float


def output_variables(reference: Doubles, test: Doubles) -> Variables:
    """From two signals of shape (frames, channels) at 48 kHz."""
    first, stop = _sounding_frames(reference)
    settled = max(first, _SETTLING)
    if stop - settled < _SLIDING:
        raise RtsepError("The reference is too short or too quiet for PEAQ. It must sound for 0.7 s or more.")

    channels, detections = [], []
    for pair in zip(reference.T, test.T, strict=True):
        frames = read_frames(*pair, stop)
        true, tested = ear.patterns(frames.reference), ear.patterns(frames.test)
        sounding = Frames(*(values[first:] for values in frames))
        channels.append(
            _spectral(sounding) | _masking(sounding.error, true.excitation[first:]) | _temporal(true, tested, settled)
        )
        detections.append(patterns.detectability(true.excitation[first:], tested.excitation[first:]))
    means = {name: float(np.mean([channel[name] for channel in channels])) for name in channels[0]}
    return Variables(**means, **_detection(*np.max(detections, axis=0)))


def _sounding_frames(reference: Doubles) -> tuple[int, int]:
    """The first frame and the one after the last in which five samples in a row add up to 200, on a 16-bit scale."""
    loud = [np.convolve(np.abs(channel), np.ones(5))[4:] > 200 / 32768 for channel in reference.T]
    starts = np.flatnonzero(np.any(loud, axis=0))
    if not len(starts):
        return 0, 0
    return int(starts[0]) // ear.HOP, min(int(starts[-1]) + 5, len(reference)) // ear.HOP


def _spectral(frames: Frames) -> dict[str, float]:
    wide = frames.reference_bandwidth > _NARROWEST
    return {
        "reference_bandwidth": _mean(frames.reference_bandwidth[wide]),
        "test_bandwidth": _mean(frames.test_bandwidth[wide]),
        "harmonic_structure": 1000 * _mean(frames.harmonic_structure[frames.audible > 0]),
    }


def _masking(error: Doubles, excitation: Doubles) -> dict[str, float]:
    offset_db = np.maximum(3, 0.25 * ear.BAND_BARKS * np.arange(ear.CRITICAL_BANDS))
    noise_to_mask = error / (excitation * 10 ** (-offset_db / 10))
    return {
        "noise_to_mask": 10 * math.log10(noise_to_mask.mean()),
        "disturbed_frames": float(np.mean(noise_to_mask.max(axis=1) > 10**0.15)),
    }


def _temporal(reference: ear.Patterns, test: ear.Patterns, settled: int) -> dict[str, float]:
    """The variables that rest on modulation, and so leave out the frames before `settled`."""
    true, tested = patterns.modulation(reference.unsmeared), patterns.modulation(test.unsmeared)
    depth, change = true.depth[settled:], (tested.depth - true.depth)[settled:]
    difference_1 = 100 * np.mean(np.abs(change) / (1 + depth), axis=1)
    difference_2 = 100 * np.mean(np.where(change > 0, change, -0.1 * change) / (0.01 + depth), axis=1)
    weights = np.sum(true.envelope / (true.envelope + 100 * ear.INTERNAL_NOISE**0.3), axis=1)[settled:]
    sliding = sliding_window_view(np.sqrt(difference_1), _SLIDING).mean(axis=1)

    noise = patterns.noise_loudness(*patterns.adapted(reference.excitation, test.excitation), true.depth, tested.depth)
    audible = np.flatnonzero(
        np.minimum(patterns.loudness(reference.excitation), patterns.loudness(test.excitation)) > 0.1
    )
    onset = audible[0] + _AFTER_ONSET if len(audible) else len(noise)
    return {
        "windowed_modulation": math.sqrt(np.mean(sliding**4)),
        "modulation_1": float(np.average(difference_1, weights=weights)),
        "modulation_2": float(np.average(difference_2, weights=weights)),
        "noise_loudness": math.sqrt(_mean(noise[max(settled, onset) :] ** 2)),
    }


def _detection(chances: Doubles, steps: Doubles) -> dict[str, float]:
    """From each band's worst channel."""
    chance = 1 - np.prod(1 - chances, axis=1)
    distorted = steps.sum(axis=1)[chance > 0.5]
    block = 0.0
    if len(distorted):
        block = math.log10(distorted.mean()) if distorted.any() else -0.5
    return {"distorted_block": block, "detection_probability": float(ear.smoothed(chance, 0.9).max())}


def _mean(values: Doubles) -> float:
    return float(values.mean()) if len(values) else 0.0
