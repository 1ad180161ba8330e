"""Masks: from the factors to an STFT for each stem, a few frames at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from rtsep.arrays import Complexes, Floats
from rtsep.engine.dsp.masks import MASKS, fill_masks
from rtsep.engine.nmf.factors import Factors
from rtsep.offline.plan import Plan
from rtsep.offline.spectrogram import Spectrogram

PIECE = 1 << 18  # values of one channel's stems at a time


def source_masks(spectrogram: Spectrogram, factors: Factors, plan: Plan) -> Iterator[tuple[slice, Floats]]:
    """Yield runs of rows of `spectrogram.maskable` and their masks, (1 or channels, sources, rows, columns)."""
    settings, mixture = plan.settings, spectrogram.maskable
    kind, power = MASKS.index(settings.mask), settings.magnitude_exponent
    # The CFM's own mask is the α-Wiener filter: each source's share of the model (Márquez Tristán 3.2).
    exponent = float(settings.mask_exponent or (power if plan.analysis == "common-fate" else 2))
    runs = _runs(mixture.shape[1], mixture.shape[2], plan)
    peak = max(float(np.abs(mixture[:, rows]).max()) for rows in runs) if settings.mask == "spectral" else 0.0
    options = kind, exponent, float(settings.mask_threshold), peak
    scratch = np.empty(mixture.shape[2], np.float32)
    for rows in runs:
        heard = np.abs(mixture[:, rows])
        heard = heard if settings.channel_gains else heard.mean(axis=0, keepdims=True)
        masks = np.empty((*heard.shape[:2], len(plan.sources), heard.shape[2]), np.float32)
        for channel in range(len(heard)):
            spectra = factors.spectra(channel, rows) ** np.float32(1 / power) * np.float32(spectrogram.unit)
            if plan.known:
                spectra = plan.stacked_bands.to_bins(spectra)
            elif plan.log_map:
                spectra = plan.log_map.to_bins(spectra, settings.to_linear)
            for sources, whole, mask in zip(spectra, heard[channel], masks[channel], strict=True):
                fill_masks(np.arange(len(sources)), sources, whole, *options, mask, scratch)
        yield rows, masks.transpose(0, 2, 1, 3)


def stem_spectra(
    spectrogram: Spectrogram, factors: Factors, plan: Plan, progress: Callable[[float], None]
) -> Iterator[tuple[slice, Complexes]]:
    """Yield runs of frames and the stems' STFTs there, (channels, stems, frames, bins)."""
    masks = source_masks(spectrogram, factors, plan)
    if plan.analysis == "common-fate":
        pieces = _through_common_fate(spectrogram, masks, plan)
    else:
        pieces = ((frames, mask * spectrogram.stft[:, None, frames]) for frames, mask in masks)
    for frames, spectra in pieces:
        progress(frames.start / spectrogram.stft.shape[1])
        if plan.settings.residual:
            left = spectrogram.stft[:, frames] - spectra.sum(axis=1)
            spectra = np.concatenate([spectra, left[:, None]], axis=1)
        yield frames, spectra


def _through_common_fate(
    spectrogram: Spectrogram, pieces: Iterator[tuple[slice, Floats]], plan: Plan
) -> Iterator[tuple[slice, Complexes]]:
    masks = np.empty((len(spectrogram.V), len(plan.sources), *spectrogram.V.shape[1:]), np.float32)
    for rows, piece in pieces:
        masks[:, :, rows] = piece
    transform = plan.common_fate(spectrogram.length)
    spectra = np.empty((plan.channels, len(plan.sources), transform.frames, transform.bins), np.complex64)
    for channel, source in np.ndindex(*spectra.shape[:2]):
        masked = masks[channel % len(masks), source] * spectrogram.maskable[channel]
        spectra[channel, source] = transform.inverse(masked.reshape(transform.shape))
    for frames in _runs(transform.frames, transform.bins, plan):
        yield frames, spectra[:, :, frames]


def _runs(rows: int, columns: int, plan: Plan) -> list[slice]:
    step = max(1, PIECE // (columns * len(plan.stems)))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]
