"""The frequency bands that the stream is factorized in. They are fixed in hertz, so models suit every sample rate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.simd import LANES, aligned, load, splat, store

BANDS = 240
PER_OCTAVE = 36
WINDOW_SECONDS = 4096 / 44100
STEP_SECONDS = 0.0116  # from one column to the next, as the networks were trained
FRAME_LAGS = (0.0, 0.046, 0.093)  # seconds ago, for each of a template's τ frames

# One band to an FFT bin, until a step of 1 / PER_OCTAVE octaves is the wider.
LINEAR_BANDS = int(np.ceil(1 / (2 ** (1 / PER_OCTAVE) - 1)))
CENTRES = np.r_[1:LINEAR_BANDS, LINEAR_BANDS * 2 ** (np.arange(BANDS - LINEAR_BANDS + 1) / PER_OCTAVE)] / WINDOW_SECONDS
WIDTHS = np.gradient(CENTRES)

# The pitches that notes and atoms are placed on, a band apart: from D1 to E7.
PITCHES, LOWEST_NOTE, PER_SEMITONE = 224, 26, PER_OCTAVE // 12
NOTES = LOWEST_NOTE + np.arange(PITCHES) / PER_SEMITONE


class BandMap(NamedTuple):
    """Each FFT bin lies between two band centres, and belongs to both in proportion."""

    heard: int  # the bins that fall in a usable band
    below: NDArray[np.uint32]  # (bins,): the band under each bin
    rise: Floats  # (bins,): how far the bin is toward the next band
    starts: Ints  # (bands,): the first bin above each band's centre, and last the number of bins, without their padding
    scale: Floats  # (bands,): from a band's root power to its summed magnitude; 0 where it is not usable


def hertz(note: Doubles | float) -> Doubles:
    """The frequency of a MIDI note."""
    return 440 * 2 ** ((np.asarray(note) - 69) / 12)


def usable_bands(highest_hz: float) -> int:
    """How many bands lie wholly under this frequency."""
    return int(np.searchsorted(CENTRES + WIDTHS, highest_hz))


def between_centres(hertz: NDArray[np.floating], bands: int = BANDS) -> tuple[NDArray[np.uint32], Doubles]:
    """The band under each frequency, and how far the frequency is toward the next."""
    place = np.interp(hertz, CENTRES[:bands], np.arange(bands))
    below = np.minimum(place, bands - 2).astype(np.uint32)
    return below, place - below


def map_bands(bin_hz: float, bins: int, bands: int) -> BandMap:
    """Map `bins` FFT bins, the last LANES - 1 of them padding, to the lowest `bands` bands."""
    hertz = np.arange(bins, dtype=np.float64) * bin_hz
    below, rise = between_centres(hertz, bands)
    heard = int(np.searchsorted(hertz, CENTRES[bands - 1] + WIDTHS[bands - 1] / 2))
    count = np.bincount(below[:heard], 1 - rise[:heard], BANDS) + np.bincount(below[:heard] + 1, rise[:heard], BANDS)
    scale = np.where(np.arange(BANDS) < bands, WIDTHS * WINDOW_SECONDS / np.sqrt(np.maximum(count, 1e-9)), 0)
    starts = np.searchsorted(below[: 1 - LANES], np.arange(BANDS)).astype(np.int64)
    return BandMap(heard=heard, below=below, starts=starts, rise=aligned(rise), scale=aligned(scale))


@kernel
def to_bands(bands: BandMap, power: Floats, magnitudes: Floats) -> None:
    """Each band's RMS magnitude times its width, from the bins' power."""
    sum_in_bands(bands, power, magnitudes)
    for band in range(BANDS):
        magnitudes[band] = np.sqrt(abs(magnitudes[band])) * bands.scale[band]


@kernel
def sum_in_bands(bands: BandMap, values: Floats, sums: Floats) -> None:
    for band in range(BANDS):
        sums[band] = 0
    band, lower, upper = bands.below[0], np.float32(0), np.float32(0)
    for k in range(bands.heard):
        if bands.below[k] != band:
            sums[band] += lower
            sums[band + 1] += upper
            band, lower, upper = bands.below[k], np.float32(0), np.float32(0)
        lower += values[k] - values[k] * bands.rise[k]
        upper += values[k] * bands.rise[k]
    sums[band] += lower
    sums[band + 1] += upper


@kernel
def to_bins(bands: BandMap, by_band: Floats, by_bin: Floats) -> None:
    """Interpolate; bins past the last usable band take its value."""
    for band in range(BANDS - 1):
        low, step = splat(by_band[band]), splat(by_band[band + 1] - by_band[band])
        for k in range(bands.starts[band], bands.starts[band + 1], LANES):  # the next band overwrites any excess
            store(by_bin, k, low + step * load(bands.rise, k))
