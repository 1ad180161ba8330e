"""Signals reduced to about as many values as a picture has pixels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsep.arrays import Doubles, Floats

COLUMNS = 900
LOWEST_HZ, HIGHEST_HZ = 30, 20000

_ROWS_AN_OCTAVE = 30
_WINDOW_SECONDS = 0.07
_FRAMES_AT_ONCE = 256
_PLACES = 81


class StereoImage(NamedTuple):
    power: Doubles  # (rows, places from left to right)
    seats: dict[str, tuple[float, float]]  # each audible source's pan, and its mean frequency in Hz


def row_edges(sample_rate: float) -> Doubles:
    """In Hz, evenly spaced in pitch."""
    highest = min(sample_rate / 2, HIGHEST_HZ)
    return np.geomspace(LOWEST_HZ, highest, round(_ROWS_AN_OCTAVE * np.log2(highest / LOWEST_HZ)) + 1)


def regrouped(values: Doubles | Floats, centres: Doubles, edges: Doubles) -> Doubles:
    """Share out values whose last axis lies at `centres` among the rows between `edges`, keeping their sum."""
    bounds = np.r_[
        1.5 * centres[0] - centres[1] / 2, (centres[1:] + centres[:-1]) / 2, 1.5 * centres[-1] - centres[-2] / 2
    ]
    overlap = np.minimum(bounds[1:, None], edges[1:]) - np.maximum(bounds[:-1, None], edges[:-1])
    return values @ (np.maximum(overlap, 0) / np.diff(bounds)[:, None])


def pooled(values: Doubles | Floats) -> Doubles:
    """At most COLUMNS means along the last axis."""
    count = values.shape[-1]
    starts = np.unique(np.arange(COLUMNS) * count // COLUMNS)
    return np.add.reduceat(values, starts, axis=-1, dtype=np.float64) / np.diff(starts, append=count)


def spectrogram(signal: Floats, sample_rate: float) -> Doubles:
    """Power as (rows, columns). A full-scale sine reaches 1 in a row that is wide enough to hold it."""
    rows = [_in_rows(magnitudes**2, sample_rate) for magnitudes in _magnitudes(signal, sample_rate)]
    return pooled(np.concatenate(rows).T)


def stereo_image(
    stereo: Floats, stems: dict[str, Floats], spectrograms: dict[str, Doubles], sample_rate: float
) -> StereoImage:
    """Where the power lies between left and right: each bin of each frame is placed by its two magnitudes."""
    power = np.zeros((_PLACES, len(_window(sample_rate)) + 1))
    for left, right in zip(*(_magnitudes(side, sample_rate) for side in stereo.T), strict=True):
        places = np.rint((_PLACES - 1) * right / (left + right + 1e-30)).astype(int)
        np.add.at(power, (places, np.arange(power.shape[1])), left**2 + right**2)

    signals = np.array(list(stems.values()))
    gains = np.linalg.lstsq(signals @ signals.T, signals @ stereo, rcond=1e-5)[0]
    octaves = np.log2(row_edges(sample_rate)[1:])
    seats = {}
    for name, (left, right) in zip(stems, np.maximum(gains, 0).tolist(), strict=True):
        if left + right > 0.01:  # not muted, and not silent
            pitch = np.average(octaves, weights=spectrograms[name].sum(axis=1) + 1e-30)
            seats[name] = ((right - left) / (right + left), float(2**pitch))
    return StereoImage(_in_rows(power, sample_rate).T, seats)


def _window(sample_rate: float) -> Doubles:
    """Scaled so that the squared magnitudes of a full-scale sine, padded to twice the length, add up to 1."""
    length = 256 * max(1, round(_WINDOW_SECONDS * sample_rate / 256))
    window = np.hanning(length)
    return window * np.sqrt(2 / (length * np.sum(window**2)))


def _magnitudes(signal: Floats, sample_rate: float) -> Iterator[Floats]:
    window = _window(sample_rate).astype(np.float32)
    length = len(window)
    hop = int(np.clip(len(signal) // COLUMNS, length // 16, length // 2))
    frames = sliding_window_view(np.pad(signal, length // 2), length)[::hop]
    for start in range(0, len(frames), _FRAMES_AT_ONCE):
        yield np.abs(np.fft.rfft(frames[start : start + _FRAMES_AT_ONCE] * window, 2 * length))


def _in_rows(power: Doubles | Floats, sample_rate: float) -> Doubles:
    return regrouped(power, np.linspace(0, sample_rate / 2, power.shape[-1]), row_edges(sample_rate))
