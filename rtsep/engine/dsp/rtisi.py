"""Frame-by-frame synthesis: overlap-add, and RTISI-LA (Zhu, Beauregard and Wyse; Campos §2.3 and §2.4).

With the mixture, each frame starts from the mixture's phase, and every iteration hands what the sources
together miss of the mixture back to them, as MISI does (Campos §4.2). They then add up to it exactly.

A stream's analysis window is much longer than its synthesis window, so the newest frame covers every open one, and
its masks have heard more. Where a stream asks for it, the newest frame stands in for them.
"""

from typing import NamedTuple

import numpy as np
from numba import intp

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.fourier import Fourier, forward, inverse, plan_fourier
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.roster import Roster, capacity, members
from rtsep.engine.jit.simd import LANES, aligned, aligned_zeros, load, root, splat, store, total

_TINY = 1e-15  # its square is still a normal number
_LEAST_COVER = 0.3  # of the analysis window's peak: to divide by less would magnify the masks' errors


class Rtisi(NamedTuple):
    """The frames still open, in rings of lookahead + 1 slots. Spectra are laid out as in `dsp.fourier`."""

    roster: Roster  # of the sources
    fourier: Fourier
    hop: int
    delay: int  # from the end of the newest frame back to the end of the output
    with_mixture: bool
    threshold: float
    relaxation: float  # how far an iteration moves a frame toward its projection
    synthesis: Floats  # (ages, support): the window that takes the part of the frame of this age from the newest
    reanalysis: Floats  # (age, frame): the analysis window over the overlap-add's weight so far
    pulse: Floats  # the phase that a bin takes when it has none: a pulse at the window's centre
    frames_seen: Ints  # (channels,)
    signals: Floats  # (channels, sources, samples): the overlap-add of every frame so far
    parts: Floats  # (channels, slot, sources, support): what each open frame adds to it
    mixtures: Floats  # (channels, slot, 2, bins)
    magnitudes: Floats  # (channels, slot, sources, bins): the aim
    magnitude: Floats  # (bins,): the newest mixture's
    spectra: Floats  # (sources, 2, bins), scratch
    samples: Floats  # the end of a frame, scratch


def make_rtisi(
    analysis: Doubles,
    synthesis: Doubles,
    hop: int,
    *,
    roster: Roster,
    channels: int = 1,
    lookahead: int = 0,
    with_mixture: bool = True,
    threshold: float = 0.0,
    relaxation: float = 1.0,
    from_newest: bool = False,
) -> Rtisi:
    """Both windows have a `fourier.fast_length`, with any zero padding first; their product overlap-adds to one.

    Iteration stops early once the oldest frame's distance falls by less than `threshold` of itself.
    """
    length, slots, sources = len(analysis), lookahead + 1, capacity(roster)
    fourier = plan_fourier(length)
    span = length - int(np.flatnonzero(synthesis)[0])
    support = -(-span // (2 * LANES)) * 2 * LANES
    weight = np.zeros(length + lookahead * hop)
    for end in range(len(weight), 0, -hop):
        weight[max(0, end - length) : end] += (analysis * synthesis)[-end:]
    weight = np.maximum(weight, 1e-12)
    centre = np.average(np.arange(length), weights=analysis).round()
    angle = -2 * np.pi * np.arange(fourier.bins) * centre / length
    windows = [synthesis[-support:]]
    for end in range(length - hop, 0, -hop)[: lookahead * from_newest]:
        if end < support or analysis[end - span] < _LEAST_COVER * analysis.max():
            break
        windows.append((analysis * synthesis)[-support:] / np.maximum(analysis[end - support : end], 1e-12))
    return Rtisi(
        roster=roster,
        fourier=fourier,
        hop=hop,
        delay=span + (lookahead - 1) * hop,
        with_mixture=with_mixture,
        threshold=float(threshold),
        relaxation=float(relaxation),
        synthesis=aligned(windows),
        reanalysis=aligned([analysis / weight[(lookahead - age) * hop :][:length] for age in range(slots)]),
        pulse=aligned(_TINY * np.array([np.cos(angle), np.sin(angle)])),
        frames_seen=np.zeros(channels, np.int64),
        signals=aligned_zeros(channels, sources, len(weight)),
        parts=aligned_zeros(channels, slots, sources, support),
        mixtures=aligned_zeros(channels, slots, 2, fourier.bins),
        magnitudes=aligned_zeros(channels, slots, sources, fourier.bins),
        magnitude=aligned_zeros(fourier.bins),
        spectra=aligned_zeros(sources, 2, fourier.bins),
        samples=aligned_zeros(-(-(support + (len(windows) - 1) * hop) // (2 * LANES)) * 2 * LANES),
    )


@kernel
def add_frame(
    state: Rtisi, channel: int, mixture: Floats, masks: Floats, gains: Floats, iterations: int, out: Floats
) -> int:
    """Take the next frame, and write one hop to out (sources, hop). Returns the iterations done.

    Each source starts as the mixture's spectrum times its mask, and aims at the mixture's magnitude times its gain;
    both are (sources, bins). No iterations, with the mixture, is plain overlap-add of the masked frames.
    """
    newest, bins = _open_frame(state, channel, mixture, iterations), masks.shape[1]
    for source in members(state.roster):
        spectrum, mask, aims = state.spectra[source], masks[source], state.magnitudes[channel, newest, source]
        for k in range(0, bins, LANES):
            store(spectrum, k, load(mask, k) * load(mixture, k))
            store(spectrum, bins + k, load(mask, k) * load(mixture, bins + k))
        for k in range(0, bins if iterations else 0, LANES):
            store(aims, k, load(gains, source * bins + k) * load(state.magnitude, k))
    return _reconstruct(state, channel, newest, iterations, out)


@inner
def add_filtered_frame(
    state: Rtisi, channel: int, mixture: Floats, masks: Floats, gains: Floats, iterations: int, out: Floats
) -> int:
    """As `add_frame`, but each source starts as the spectrum that the caller has put in `state.spectra`.

    It aims at that spectrum's magnitude, plus the mixture's times the excess of its gain over its mask.
    """
    newest, bins = _open_frame(state, channel, mixture, iterations), masks.shape[1]
    for source in members(state.roster):
        spectrum, aims = state.spectra[source], state.magnitudes[channel, newest, source]
        for k in range(0, bins if iterations else 0, LANES):
            real, imaginary = load(spectrum, k), load(spectrum, bins + k)
            excess = (load(gains, source * bins + k) - load(masks, source * bins + k)) * load(state.magnitude, k)
            store(aims, k, root(real * real + imaginary * imaginary) + excess)
    return _reconstruct(state, channel, newest, iterations, out)


@inner
def _open_frame(state: Rtisi, channel: int, mixture: Floats, iterations: int) -> int:
    """Move the signals on by a hop, and return the slot of the oldest frame, which now stays in them for good."""
    state.frames_seen[channel] += 1
    newest: int = state.frames_seen[channel] % len(state.reanalysis)
    bins, first = mixture.shape[1], 0 if iterations else state.signals.shape[2] - state.delay - state.hop
    if iterations:  # or only the end of each signal is ever read
        copy(mixture, state.mixtures[channel, newest])
        for k in range(0, bins, LANES):
            real, imaginary = load(mixture, k), load(mixture, bins + k)
            store(state.magnitude, k, root(real * real + imaginary * imaginary))
    for source in members(state.roster):
        signal = state.signals[channel, source, first:]
        copy(signal[state.hop :], signal)
        zero(signal[-state.hop :])
        zero(state.parts[channel, newest, source])
    return newest


@inner
def _reconstruct(state: Rtisi, channel: int, newest: int, iterations: int, out: Floats) -> int:
    slots, covered = len(state.reanalysis), len(state.synthesis)
    if state.with_mixture:
        _overlap_add(state, channel, newest, intp(0), np.float64(1))
    done, previous = 0, np.inf
    while done < iterations:
        done += 1
        distance = 0.0
        for age in range(slots):
            if 0 < age < covered:
                continue
            slot = (newest - age) % slots
            distance = _reanalyse(state, channel, slot, age)
            if state.with_mixture:
                _share_error(
                    members(state.roster), state.spectra, state.magnitudes[channel, slot], state.mixtures[channel, slot]
                )
            _overlap_add(state, channel, slot, age, state.relaxation)
        if state.threshold > 0 and distance >= previous * (1 - state.threshold):
            break
        previous = distance
    first = state.signals.shape[2] - state.delay - state.hop
    for source in members(state.roster):
        copy(state.signals[channel, source, first : first + state.hop], out[source])
    return done


@inner
def _reanalyse(state: Rtisi, channel: int, slot: int, age: int) -> float:
    """Give each source the phase of its signal so far and the magnitude aimed at. Returns Campos's distance, 2.29."""
    bins, start = state.fourier.bins, (len(state.reanalysis) - 1 - age) * state.hop
    distance = splat(0)
    for source in members(state.roster):
        spectrum, aims = state.spectra[source], state.magnitudes[channel, slot, source]
        forward(state.fourier, state.signals[channel, source, start:], state.reanalysis[age], spectrum)
        for k in range(0, bins, LANES):
            real = load(spectrum, k) + load(state.pulse, k)
            imaginary = load(spectrum, bins + k) + load(state.pulse, bins + k)
            magnitude, aim = root(real * real + imaginary * imaginary + splat(_TINY**2)), load(aims, k)
            distance += (magnitude - aim) * (magnitude - aim)
            gain = aim / magnitude
            store(spectrum, k, gain * real)
            store(spectrum, bins + k, gain * imaginary)
    return float(total(distance))


@inner
def _share_error(sources: Ints, spectra: Floats, magnitudes: Floats, mixture: Floats) -> None:
    """Share out the mixture less the sources' sum, by magnitude, so that a silent source stays silent."""
    bins = magnitudes.shape[1]
    for k in range(0, bins, LANES):
        real, imaginary, weight = load(mixture, k), load(mixture, bins + k), splat(0)
        for source in sources:
            real -= load(spectra, 2 * source * bins + k)
            imaginary -= load(spectra, (2 * source + 1) * bins + k)
            weight += load(magnitudes, source * bins + k) + splat(_TINY)
        per_weight = splat(1) / weight
        for source in sources:
            share, at = (load(magnitudes, source * bins + k) + splat(_TINY)) * per_weight, 2 * source * bins + k
            store(spectra, at, load(spectra, at) + share * real)
            store(spectra, at + bins, load(spectra, at + bins) + share * imaginary)


@inner
def _overlap_add(state: Rtisi, channel: int, slot: int, age: int, share: float) -> None:
    """Put state.spectra in the signals, in place of what this frame, and any that it stands in for, added before."""
    support, samples = state.synthesis.shape[1], state.samples
    for source in members(state.roster):
        signal = state.signals[channel, source]
        inverse(state.fourier, state.spectra[source], samples)
        for older in range(len(state.synthesis) if age == 0 else 1):
            part, window = state.parts[channel, (slot - older) % len(state.reanalysis), source], state.synthesis[older]
            first, start = len(samples) - older * state.hop - support, len(signal) - (age + older) * state.hop - support
            for n in range(0, support, LANES):
                change = splat(share) * (load(samples, first + n) * load(window, n) - load(part, n))
                store(signal, start + n, load(signal, start + n) + change)
                store(part, n, load(part, n) + change)
