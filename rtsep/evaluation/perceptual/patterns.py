"""What PEAQ derives from the ear model's patterns: adaptation, modulation, loudness and detectability."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles
from rtsep.evaluation.perceptual.ear import CENTRES, CRITICAL_BANDS, FRAME_RATE, INTERNAL_NOISE, decay, smoothed

_MEMORY = decay(0.050)
_LOUDNESS_POWER = 0.23
_BARKS = 24


class Modulation(NamedTuple):
    depth: Doubles
    envelope: Doubles  # the mean of the energy to the power 0.3


def modulation(unsmeared: Doubles) -> Modulation:
    compressed = unsmeared**0.3
    change = smoothed(FRAME_RATE * np.abs(np.diff(compressed, axis=0, prepend=0)), _MEMORY)
    envelope = smoothed(compressed, _MEMORY)
    return Modulation(change / (1 + envelope / 0.3), envelope)


def adapted(reference: Doubles, test: Doubles) -> tuple[Doubles, Doubles]:
    """Turn down the louder signal, overall and then band by band, as a listener gets used to level and colour."""
    slow_reference, slow_test = smoothed(reference, _MEMORY), smoothed(test, _MEMORY)
    level = (np.sqrt(slow_reference * slow_test).sum(axis=1, keepdims=True) / slow_test.sum(axis=1, keepdims=True)) ** 2
    reference, test = reference / np.maximum(level, 1), test * np.minimum(level, 1)

    colour = smoothed(test * reference, _MEMORY) / smoothed(reference**2, _MEMORY)
    offsets = np.subtract.outer(np.arange(CRITICAL_BANDS), np.arange(CRITICAL_BANDS))
    neighbours = (offsets >= -3) & (offsets <= 4)
    local_mean = neighbours / neighbours.sum(axis=0)
    return (
        reference * smoothed(np.minimum(colour, 1) @ local_mean, _MEMORY),
        test * smoothed(np.minimum(1 / colour, 1) @ local_mean, _MEMORY),
    )


def loudness(excitation: Doubles) -> Doubles:
    """Each frame's total loudness, in sones."""
    threshold = 10 ** (0.364 * (CENTRES / 1000) ** -0.8)
    index = 10 ** (0.1 * (-2 - 2.05 * np.arctan(CENTRES / 4000) - 0.75 * np.arctan((CENTRES / 1600) ** 2)))
    growth = (1 - index + index * excitation / threshold) ** _LOUDNESS_POWER - 1
    specific = 1.07664 * (threshold / (index * 1e4)) ** _LOUDNESS_POWER * growth
    return _BARKS * np.maximum(specific, 0).mean(axis=1)


def noise_loudness(reference: Doubles, test: Doubles, reference_depth: Doubles, test_depth: Doubles) -> Doubles:
    """Each frame's partial loudness of the distortion beside the reference, from adapted patterns, in sones."""
    reference_index, test_index = 0.15 * reference_depth + 0.5, 0.15 * test_depth + 0.5
    excess = np.maximum(test_index * test - reference_index * reference, 0)
    masker = INTERNAL_NOISE + reference_index * reference * np.exp(-1.5 * (test - reference) / reference)
    specific = (INTERNAL_NOISE / test_index) ** _LOUDNESS_POWER * ((1 + excess / masker) ** _LOUDNESS_POWER - 1)
    return _BARKS * specific.mean(axis=1)


def detectability(reference: Doubles, test: Doubles) -> tuple[Doubles, Doubles]:
    """For each frame and band: the chance of hearing the difference, and its size in just-noticeable steps."""
    reference_db, test_db = 10 * np.log10(reference), 10 * np.log10(test)
    difference = reference_db - test_db
    level = 0.3 * np.maximum(reference_db, test_db) + 0.7 * test_db
    heard = np.maximum(level, 1e-12)  # at or below 0 dB the step is as good as infinite
    polynomial = np.polyval([9.01033e-11, 5.05622e-6, -0.00102438, 0.0550197, -0.198719], heard)
    step = 5.95072 * (6.39468 / heard) ** 1.71332 + polynomial
    chance = 1 - 0.5 ** (np.abs(difference / step) ** np.where(difference > 0, 4, 6))
    return chance, np.abs(np.trunc(difference)) / step
