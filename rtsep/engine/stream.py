"""The audio path: samples in, stems out, a hop at a time. Devices, files and the library all come through `push`."""

from typing import NamedTuple

import numpy as np

from rtsep.analysis.bands import BANDS, to_bins
from rtsep.analysis.framing import Framer, analyse
from rtsep.arrays import Floats, Ints
from rtsep.compiled import kernel
from rtsep.factorization.dictionary import Dictionary
from rtsep.factorization.online import Solver, begin_hop, source_spectra, update_H
from rtsep.factorization.online_adaptation import Adaptation, gather, update_due_templates
from rtsep.synthesis.masks import fill_masks
from rtsep.synthesis.rtisi import Rtisi, add_frame

f32 = np.float32

FROZEN, EFFORT = range(2)  # Stream.controls: 1 holds W still; the share of the usual iterations to spend

_QUIETEST, _LOUDEST = f32(1e-12), f32(1e9)  # samples: past these, squares would leave float32's range
_SILENCE = f32(1e-9)


class Masking(NamedTuple):
    kind: int
    exponent: float
    threshold: float
    spectra: Floats  # (sources, bands)
    by_band: Floats  # (sources, bands)
    scratch: Floats  # (bands,)
    by_bin: Floats  # (sources, bins)


class Stream(NamedTuple):
    hop: int
    hop_seconds: float
    iterations: int
    phase_iterations: int
    controls: Floats
    levels: Floats  # (sources,): each one's RMS in the last hop
    filled: Ints  # (1,): samples of the next hop that have come in
    finished: Floats  # (channels, sources, hop): the output being handed out
    framer: Framer
    dictionary: Dictionary
    solver: Solver
    adaptation: Adaptation
    masking: Masking
    rtisi: Rtisi


@kernel
def push(stream: Stream, block: Floats, stems: Floats) -> None:
    """Separate block (frames, channels) into stems (frames, sources, channels). Samples that are not finite are 0."""
    samples, finished, hop = stream.framer.samples, stream.finished, stream.hop
    start, filled = samples.shape[1] - hop, stream.filled[0]
    for n in range(len(block)):
        for channel in range(len(samples)):
            x = block[n, channel]
            samples[channel, start + filled] = x if _QUIETEST < abs(x) < _LOUDEST else 0
        filled += 1
        if filled == hop:
            _separate_hop(stream)
            filled = 0
        for channel in range(len(samples)):
            for source in range(stems.shape[1]):
                stems[n, source, channel] = finished[channel, source, filled]
    stream.filled[0] = filled


@kernel
def _separate_hop(stream: Stream) -> None:
    analyse(stream.framer)
    level = _take_column(stream.framer.V, stream.solver.V)
    if level > _SILENCE:
        _factorize(stream)
    _make_masks(stream)
    iterations = int(np.ceil(stream.phase_iterations * min(stream.controls[EFFORT], 1)))
    iterations = max(iterations, 0 if stream.rtisi.with_mixture else 1)
    for channel in range(len(stream.finished)):
        spectrum = stream.framer.spectra[channel]
        add_frame(stream.rtisi, channel, spectrum, stream.masking.by_bin, iterations, stream.finished[channel])


@kernel
def _take_column(frames: Floats, V: Floats) -> np.float32:
    """Copy the frames into V, scaled to add up to 1. Returns what they added up to."""
    level = f32(0)
    for frame in range(len(frames)):
        for band in range(BANDS):
            level += frames[frame, band]
    scale = f32(1) / max(level, _SILENCE)
    for frame in range(len(frames)):
        for band in range(BANDS):
            V[frame * BANDS + band] = frames[frame, band] * scale
    return level


@kernel
def _factorize(stream: Stream) -> None:
    solver, dictionary = stream.solver, stream.dictionary
    begin_hop(solver, dictionary)
    for _ in range(max(1, round(stream.iterations * min(stream.controls[EFFORT], 1)))):
        update_H(solver, dictionary)
    source_spectra(solver, dictionary, stream.masking.spectra)
    if not stream.controls[FROZEN]:
        gather(stream.adaptation, solver, dictionary, stream.hop_seconds)
        update_due_templates(stream.adaptation, dictionary, solver.cost.exponent)


@kernel
def _make_masks(stream: Stream) -> None:
    masking, mixture = stream.masking, stream.solver.V[:BANDS]
    kind, exponent, threshold = masking.kind, masking.exponent, masking.threshold
    fill_masks(masking.spectra, mixture, kind, exponent, threshold, 0.0, masking.by_band, masking.scratch)
    power = stream.framer.power
    for source in range(len(stream.levels)):
        mask, energy = masking.by_bin[source], f32(0)
        to_bins(stream.framer.bands, masking.by_band[source], mask)
        for k in range(len(mask)):
            energy += mask[k] * mask[k] * power[k]
        stream.levels[source] = np.sqrt(energy * stream.framer.to_mean_square)
