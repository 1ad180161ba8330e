"""The audio path: samples in, stems out, a hop at a time. Devices, files and the library all come through `push`."""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.dsp.bands import BANDS, to_bins
from rtsep.dsp.framing import Framer, analyse
from rtsep.dsp.masks import fill_masks
from rtsep.dsp.rtisi import Rtisi, add_frame, revise_newest
from rtsep.jit.compiler import kernel, merged
from rtsep.nmf.dictionary import Dictionary
from rtsep.nmf.online import Solver, source_spectra
from rtsep.notes.detector import Salience, listen
from rtsep.notes.drums import HAS_DRUMS, watch_for_drums
from rtsep.notes.prior import advise
from rtsep.stream.factorizer import Lineup, adapt, factorize

f32 = np.float32

FROZEN, EFFORT = range(2)  # Stream.controls: 1 holds W still; the share of the usual iterations to spend

_QUIETEST, _LOUDEST = f32(1e-12), f32(1e9)  # samples: past these, squares would leave float32's range
_SILENCE = f32(1e-9)
_PAUSE = f32(0.05)  # of the usual level: anything under this is a gap in the music, and teaches nothing
_LEVEL_SECONDS = 10.0  # over which the usual level is averaged


class Masking(NamedTuple):
    kind: int
    exponent: float
    threshold: float
    spectra: Floats  # (sources, bands)
    by_band: Floats  # (sources, bands)
    mixture: Floats  # (bands,), on the scale of the spectra
    scratch: Floats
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
    usual_level: Floats  # (1,)
    listen_every: int  # hops
    salience: Salience
    drum_watch: Doubles
    lineups: tuple[Lineup, Lineup]  # for music without drums and with; the same one twice unless the split is blind
    masking: Masking
    revises: bool  # whether a frame's masks also serve the frame before
    rtisi: Rtisi

    @property
    def has_drums(self) -> bool:
        return bool(self.drum_watch[HAS_DRUMS])

    @property
    def dictionary(self) -> Dictionary:
        return self.lineups[self.has_drums].dictionary

    @property
    def solver(self) -> Solver:
        return self.lineups[self.has_drums].solver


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


@merged
def _separate_hop(stream: Stream) -> None:
    framer, effort = stream.framer, min(stream.controls[EFFORT], f32(1))
    analyse(framer)
    level = f32(0)
    for magnitude in framer.V.flat:
        level += magnitude
    if level > _SILENCE:
        _find_spectra(stream, level, max(1, round(stream.iterations * effort)))
    _make_masks(stream.masking, framer, max(level, _SILENCE), stream.levels)
    iterations = max(int(np.ceil(stream.phase_iterations * effort)), 0 if stream.rtisi.with_mixture else 1)
    for channel in range(len(stream.finished)):
        # The window is heaviest well before the part that is played, so later masks fit that part better.
        if stream.revises:
            revise_newest(stream.rtisi, channel, stream.masking.by_bin)
        spectrum = framer.spectra[channel]
        add_frame(stream.rtisi, channel, spectrum, stream.masking.by_bin, iterations, stream.finished[channel])


@merged
def _find_spectra(stream: Stream, level: np.float32, iterations: int) -> None:
    V, heard, usual = stream.framer.V, stream.salience.heard, stream.usual_level
    # A burst counts for little, so that the music after it is not taken for a pause.
    aim = min(level, f32(10) * usual[0]) if usual[0] > 0 else level
    usual[0] += (aim - usual[0]) * (stream.hop_seconds / _LEVEL_SECONDS if usual[0] > 0 else 1)
    playing = level > _PAUSE * usual[0]
    listening = stream.framer.frames_seen[0] % stream.listen_every == 0
    if listening:
        listen(stream.salience, V)
        if playing:
            watch_for_drums(stream.drum_watch, heard)
    lineup = stream.lineups[int(stream.drum_watch[HAS_DRUMS])]
    if listening:
        advise(lineup.guide, heard, lineup.solver)
    factorize(lineup, V, level, iterations)
    source_spectra(lineup.solver, lineup.dictionary, stream.masking.spectra)
    if playing and not stream.controls[FROZEN]:
        adapt(lineup, stream.masking.spectra, stream.hop_seconds)


@merged
def _make_masks(masking: Masking, framer: Framer, level: np.float32, levels: Floats) -> None:
    for band in range(BANDS):
        masking.mixture[band] = framer.V[0, band] / level
    kind, exponent, threshold = masking.kind, masking.exponent, masking.threshold
    fill_masks(masking.spectra, masking.mixture, kind, exponent, threshold, 0.0, masking.by_band, masking.scratch)
    for source in range(len(levels)):
        mask, energy = masking.by_bin[source], f32(0)
        to_bins(framer.bands, masking.by_band[source], mask)
        for k in range(len(mask)):
            energy += mask[k] * mask[k] * framer.power[k]
        levels[source] = np.sqrt(energy * framer.to_mean_square)
