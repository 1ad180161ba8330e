"""Masks: how the model's spectra share out the mixture (Tygel §5.2, Botka §4.1)."""

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.vector_math import power

f32 = np.float32

# A mask's code is its place here.
MASKS = ("wiener", "none", "spectral", "cross", "binary", "threshold")
WIENER, NONE, SPECTRAL, CROSS, BINARY, THRESHOLD = range(len(MASKS))
SHARING = ("wiener", "cross", "binary")  # the masks that add up to one

_TINY = f32(1e-30)
_LEAST_SHARE = f32(1e-12)  # its square is still a normal number


@kernel
def fill_masks(
    sources: Ints,
    spectra: Floats,
    mixture: Floats,
    kind: int,
    exponent: float,
    threshold: float,
    peak: float,
    masks: Floats,
    scratch: Floats,
) -> None:
    """Turn these sources' magnitudes, rows of (sources, bins), into the gains that take each from the mixture, (bins,).

    `masks` has the shape of `spectra` and `scratch` that of `mixture`. The spectral mask, alone among them,
    has the unit of a magnitude: it is divided by `peak`, or by the mixture's largest bin if that is larger.
    """
    if kind == NONE:
        for k in range(mixture.size):
            scratch[k] = f32(1) / mixture[k] if mixture[k] > _LEAST_SHARE else f32(0)
        _scale(sources, spectra, scratch, masks)
    elif kind == SPECTRAL:
        largest = max(f32(peak), _LEAST_SHARE)
        for k in range(mixture.size):
            largest = max(largest, mixture[k])
        for k in range(mixture.size):
            scratch[k] = f32(1) / largest
        _scale(sources, spectra, scratch, masks)
    elif kind == BINARY:
        _choose_largest(sources, spectra, masks, scratch)
    else:
        _share(sources, spectra, masks, scratch)
        if kind == THRESHOLD:
            _keep_above(sources, masks, f32(threshold))
        elif kind == WIENER and exponent != 1:
            _sharpen(sources, masks, f32(exponent), scratch)


@inner
def _scale(sources: Ints, spectra: Floats, gains: Floats, masks: Floats) -> None:
    for source in sources:
        spectrum, mask = spectra[source], masks[source]
        for k in range(gains.size):
            mask[k] = spectrum[k] * gains[k]


@inner
def _share(sources: Ints, spectra: Floats, masks: Floats, total: Floats) -> None:
    """Each source's part of the sum; equal parts where all are silent."""
    for k in range(total.size):
        total[k] = 0
    for source in sources:
        spectrum = spectra[source]
        for k in range(total.size):
            total[k] += spectrum[k] + _TINY
    for source in sources:
        spectrum, mask = spectra[source], masks[source]
        for k in range(total.size):
            mask[k] = (spectrum[k] + _TINY) / total[k]


@inner
def _sharpen(sources: Ints, masks: Floats, exponent: np.float32, total: Floats) -> None:
    """Raise shares, which cannot overflow as magnitudes could, to a power, and make them add up to one again."""
    for k in range(total.size):
        total[k] = 0
    for source in sources:
        mask = masks[source]
        if exponent == 2:
            for k in range(total.size):
                share = mask[k] if mask[k] > _LEAST_SHARE else _LEAST_SHARE
                mask[k] = share * share
        else:
            for k in range(total.size):
                mask[k] = power(mask[k], exponent)
        for k in range(total.size):
            total[k] += mask[k]
    for source in sources:
        mask = masks[source]
        for k in range(total.size):
            mask[k] /= total[k]


@inner
def _keep_above(sources: Ints, masks: Floats, threshold: np.float32) -> None:
    for source in sources:
        mask = masks[source]
        for k in range(mask.size):
            mask[k] = f32(1) if mask[k] > threshold else f32(0)


@inner
def _choose_largest(sources: Ints, spectra: Floats, masks: Floats, largest: Floats) -> None:
    for k in range(largest.size):
        largest[k] = 0
    for source in sources:
        spectrum = spectra[source]
        for k in range(largest.size):
            largest[k] = spectrum[k] if spectrum[k] > largest[k] else largest[k]
    for source in sources:
        spectrum, mask = spectra[source], masks[source]
        for k in range(largest.size):
            wins = spectrum[k] == largest[k]
            mask[k] = f32(1) if wins else f32(0)
            largest[k] = f32(-1) if wins else largest[k]  # a tie goes to the first source only
