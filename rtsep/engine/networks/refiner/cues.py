"""All that the refiner knows of one step: the mixture, the notes detected in it, and how the NMF2D shared it out.

No cue depends on the input's level or its sample rate, and each lies within ±LIMIT. Training stores them.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp import bands
from rtsep.engine.dsp.fourier import forward
from rtsep.engine.dsp.framing import Framer, mean_power, spectrum_of
from rtsep.engine.dsp.windows import analysis_window
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.roster import members
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, load, root, splat, store
from rtsep.engine.jit.vector_math import log
from rtsep.engine.networks.refiner.axes import FIRST_PITCH, REFINED_BANDS, REFINED_PITCHES
from rtsep.engine.pitch.detector import DRUMS
from rtsep.engine.pitch.prior import Prior

f32 = np.float32

LIMIT = f32(2.5)
# Rows of Cues.mixture. The chirp is the mean of exp(i ∂²phase/∂t²): 1 for a steady partial, turned for one that
# glides, and near 0 for noise. The misfit is log V / Λ.
LONG, SHORT, CHIRP_REAL, CHIRP_IMAGINARY, MISFIT = range(5)
ACTIVATION, BELIEF = range(2)  # rows of Cues.pitches
SHARE_FLOOR = f32(0.02)

_SHORT_SECONDS = 0.03  # a second window, for onsets and consonants
_ATTACK_SECONDS, _RELEASE_SECONDS = 0.1, 2.5  # of the level that magnitudes are set against
_FAR_ABOVE, _HURRY = 4, 6  # after a burst so many times louder than the music, it falls so many times as fast
_MAGNITUDE_FLOOR = f32(1.5e-5)  # of that level, which is a sum over the bands
_NEPERS_A_UNIT = f32(2.1)  # of the log magnitudes
_ONSET_RISE = f32(0.06)  # in those units, which makes 1.1 dB; chosen on the benchmark
_TINY = f32(1e-30)


class Cues(NamedTuple):
    mixture: Floats  # (5, bands)
    notes: Floats  # (outputs, pitches): the detector's logits, scaled
    shares: Floats  # (sources, bands): the root of each one's share of Λ
    pitches: Floats  # (sources, 2, pitches)


class Analyser(NamedTuple):
    """The analysis that only the cues need."""

    attack: float
    release: float
    level: Floats  # (1,)
    window: Floats  # the short one
    window_spectrum: Floats
    spectra: Floats  # (channels, 2, bins)
    phasors: Floats  # (substeps, channels, 4, bins): each bin's last phase, and its last advance, as unit vectors
    by_bin: Floats  # (3, bins), scratch
    by_band: Floats  # (3, all bands), scratch


def make_cues(sources: int) -> Cues:
    return Cues(
        mixture=aligned_zeros(5, REFINED_BANDS),
        notes=aligned_zeros(DRUMS + 1, REFINED_PITCHES),
        shares=aligned_zeros(sources, REFINED_BANDS),
        pitches=aligned_zeros(sources, 2, REFINED_PITCHES),
    )


def make_analyser(framer: Framer, sample_rate: int, fall: int, step_seconds: float, substeps: int) -> Analyser:
    length = round(_SHORT_SECONDS * sample_rate)
    window: Doubles = analysis_window(length, min(fall, length // 2), len(framer.window))
    window /= window.sum()
    return Analyser(
        attack=min(step_seconds / _ATTACK_SECONDS, 1.0),
        release=step_seconds / _RELEASE_SECONDS,
        level=aligned_zeros(1),
        window=aligned(window),
        window_spectrum=spectrum_of(window, framer.fourier),
        spectra=aligned_zeros(*framer.spectra.shape),
        phasors=aligned_zeros(substeps, len(framer.spectra), 4, framer.fourier.bins),
        by_bin=aligned_zeros(3, framer.fourier.bins),
        by_band=aligned_zeros(3, bands.BANDS),
    )


@inner
def describe_mixture(cues: Cues, analyser: Analyser, framer: Framer, substep: int) -> None:
    """After `make_column`, while the framer still holds the frame's samples."""
    V, now, level, by_band = framer.V[0], _TINY, analyser.level[0], analyser.by_band
    for band in range(REFINED_BANDS):
        now += V[band]
    release = analyser.release * (_HURRY if level > _FAR_ABOVE * now else 1)
    level += (now - level) * f32(analyser.attack if now > level else release)
    analyser.level[0] = level = min(max(level, now / f32(3)), f32(1e3) * now)
    for channel in range(len(framer.samples)):
        forward(framer.fourier, framer.samples[channel], analyser.window, analyser.spectra[channel])
    mean_power(analyser.spectra, analyser.window_spectrum, analyser.by_bin[0, : framer.bands.heard])
    bands.to_bands(framer.bands, analyser.by_bin[0], by_band[0])
    for band in range(REFINED_BANDS):
        cues.mixture[LONG, band] = _log_magnitude(V[band] / level)
        cues.mixture[SHORT, band] = _log_magnitude(f32(0.6) * by_band[0, band] / level)
    _find_chirps(framer.spectra, analyser.phasors[substep], framer.bands.heard, analyser.by_bin)
    for row in range(3):
        bands.sum_in_bands(framer.bands, analyser.by_bin[row], by_band[row])
    for band in range(REFINED_BANDS):
        cues.mixture[CHIRP_REAL, band] = by_band[1, band] / (by_band[0, band] + _TINY)
        cues.mixture[CHIRP_IMAGINARY, band] = by_band[2, band] / (by_band[0, band] + _TINY)


@inner
def describe_model(cues: Cues, V: Floats, spectra: Floats, logits: Floats, prior: Prior) -> None:
    """V is the newest frame on the scale of `spectra`, the sources' parts of Λ."""
    total = cues.mixture[MISFIT]
    zero(total)
    for source in members(prior.roster):
        for band in range(REFINED_BANDS):
            total[band] += spectra[source, band] + _TINY
    for source in members(prior.roster):
        for band in range(REFINED_BANDS):
            cues.shares[source, band] = np.sqrt((spectra[source, band] + _TINY) / total[band])
        for pitch in range(REFINED_PITCHES):
            cues.pitches[source, ACTIVATION, pitch] = LIMIT * np.sqrt(prior.activations[source, FIRST_PITCH + pitch])
            cues.pitches[source, BELIEF, pitch] = min(prior.belief[source, FIRST_PITCH + pitch], LIMIT)
    for band in range(REFINED_BANDS):
        total[band] = _limited(log((V[band] + f32(1e-6)) / (total[band] + f32(1e-6))))
    for output in range(len(cues.notes)):
        for pitch in range(REFINED_PITCHES):
            cues.notes[output, pitch] = _limited(logits[output, FIRST_PITCH + pitch] / f32(4))


@inner
def is_onset(cues: Cues, before: Floats) -> bool:
    """By the spectral flux: the mean rise of the log magnitudes, where a fall counts as none."""
    rise = f32(0)
    for band in range(REFINED_BANDS):
        rise += max(cues.mixture[LONG, band] - before[band], f32(0))
    return bool(rise > _ONSET_RISE * REFINED_BANDS)


@inner
def _find_chirps(spectra: Floats, phasors: Floats, heard: int, sums: Floats) -> None:
    """Fill `sums` with each heard bin's power, and that power turned by the change in the phase's advance."""
    bins = sums.shape[1]
    for row in range(len(sums)):
        zero(sums[row, : heard + LANES])
    for channel in range(len(spectra)):
        X, past = spectra[channel], phasors[channel]
        for k in range(0, heard, LANES):
            real, imaginary = load(X, k), load(X, bins + k)
            power = real * real + imaginary * imaginary
            scale = splat(1) / root(power + splat(_TINY))
            a, b = real * scale, imaginary * scale
            c, d = load(past, k), load(past, bins + k)
            e, f = a * c + b * d, b * c - a * d
            g, h = load(past, 2 * bins + k), load(past, 3 * bins + k)
            for row, value in enumerate((a, b, e, f)):
                store(past, row * bins + k, value)
            for row, value in enumerate((power, power * (e * g + f * h), power * (f * g - e * h))):
                store(sums, row * bins + k, load(sums, row * bins + k) + value)


@inlined
def _log_magnitude(share: np.float32) -> np.float32:
    return _limited((log(share + _MAGNITUDE_FLOOR) + f32(6)) / _NEPERS_A_UNIT)


@inlined
def _limited(value: np.float32) -> np.float32:
    return min(max(value, -LIMIT), LIMIT)
