"""Folding channels to mono. Those that are one signal are lined up first, or their mean would be a comb filter.

A transfer of a mono tape or record often has one channel late (the head's azimuth), inverted or dead. The delay is the
peak of a generalized cross-correlation (Knapp and Carter, 1976), taken from Welch's cross-spectra. Other channels are
averaged as they are.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats

_FRAME_SECONDS, _LONGEST_DELAY_SECONDS = 0.18, 0.02
_DRIFT_SECONDS, _MEMORY_FRAMES = (
    0.0003,
    3,
)  # how far a delay may wander from the file's own, and how fast it is followed
_STEPS = 8  # of a delay, in one sample
_TAPS = 32  # each side of a delay's filter
_WHITENING = 0.7  # 1 would be the phase transform, in which bands of mere hiss count as much as the music
_ONE_SIGNAL, _INVERTED = 0.9, -0.5  # correlations
_LEAST_GAIN, _MOST_LOSS, _FAINT = 1.02, 0.9, 1e-7  # of an octave's power: by lining up, and against the whole
_DEAD, _DEAD_IN_SURROUND = 1e-2, 1e-3  # against the loudest channel's power; a film's ambience may be far down
_MOST_CHANNELS = 8  # that are compared, since each pair has a spectrum


class Plan(NamedTuple):
    gains: Doubles  # of each channel: 0 if it is dead, and negative if it is inverted
    delays: Doubles  # by which each is late, in samples


class Fold:
    """Until `survey` has been given the whole input, it goes by what it has folded so far."""

    def __init__(self, channels: int, sample_rate: int) -> None:
        self._rate, self._size = sample_rate, max(1 << round(np.log2(_FRAME_SECONDS * sample_rate)), 8 * _TAPS)
        self._longest = min(round(_LONGEST_DELAY_SECONDS * sample_rate), self._size // 8)
        self._spectra = np.zeros(
            (channels, channels, self._size // 2 + 1 if channels <= _MOST_CHANNELS else 0), complex
        )
        self._powers, self._is_settled = np.zeros(channels), False
        self.plan = Plan(np.full(channels, 1 / channels), np.zeros(channels))

    def survey(self, blocks: Iterable[Floats]) -> None:
        for frame in _frames(blocks, self._size, 0):
            self._hear(frame)
        self.plan, self._is_settled = self._planned(), True

    def folded(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """(frames, 1), in line with the earliest channel. A change of plan fades over a frame."""
        margin, recent, last = 2 * (self._longest + _TAPS), np.zeros_like(self._spectra), None
        for segment in _frames(blocks, self._size, margin):
            if not self._is_settled:
                self._hear(segment[margin:-margin])
                self.plan = self._planned()
            plan = self.plan
            if plan.delays.any():
                recent += self._cross_spectra(segment[margin:-margin]) - recent / _MEMORY_FRAMES
                plan = self._drifted(recent, last if last and self._is_settled else plan)
            mono = _mixed(segment, margin, plan)
            if last and not np.array_equal(last, plan):
                mono += (_mixed(segment, margin, last) - mono) * np.linspace(1, 0, len(mono))
            last = plan
            yield mono.astype(np.float32)[:, None]

    def _hear(self, frame: Floats) -> None:
        self._powers += len(frame) * frame.var(axis=0, dtype=float)
        if self._spectra.size:
            self._spectra += self._cross_spectra(frame)

    def _cross_spectra(self, frame: Floats) -> np.ndarray:
        spectra = np.fft.rfft((frame - frame.mean(axis=0, dtype=float)).T * np.hanning(len(frame)), self._size)
        return spectra[:, None].conj() * spectra

    def _planned(self) -> Plan:
        powers = self._powers
        live = powers >= powers.max() * (_DEAD if len(powers) == 2 else _DEAD_IN_SURROUND)
        live |= 2 * live.sum() > len(live)  # a film's idle LFE channel is no fault
        gains, delays, (first, *others) = live / live.sum(), np.zeros(len(live)), np.flatnonzero(live)
        for other in others if self._spectra.any() else ():
            pair = self._spectra[np.ix_([first, other], [first, other])]
            sign, delay = self._peak(pair, 0, self._longest)
            if _correlation(pair, sign, delay) > _ONE_SIGNAL and _is_better(pair, sign, delay):
                gains[other], delays[other] = sign * gains[other], delay
            elif _correlation(pair, 1, 0) < _INVERTED:
                gains[other] *= -1
        return Plan(gains, live * (delays - delays.min()))

    def _drifted(self, recent: np.ndarray, last: Plan) -> Plan:
        """The azimuth of a tape wanders. Where the last few frames do not tell it, it stays as it was."""
        (gains, usual), delays = self.plan, last.delays.copy()
        first = np.flatnonzero((gains != 0) & (usual == 0))[0]
        for other in np.flatnonzero(usual):
            pair = recent[np.ix_([first, other], [first, other])]
            sign, delay = self._peak(pair, usual[other], min(_DRIFT_SECONDS * self._rate, _TAPS))
            if sign == np.sign(gains[first] * gains[other]) and _correlation(pair, sign, delay) > _ONE_SIGNAL:
                delays[other] = delay
        return Plan(gains, delays)

    def _peak(self, pair: np.ndarray, centre: float, reach: float) -> tuple[int, float]:
        """The polarity and the delay of the pair's second channel."""
        correlation = np.fft.irfft(pair[0, 1] / (abs(pair[0, 1]) + 1e-30) ** _WHITENING, _STEPS * self._size)
        steps = np.arange(round((centre - reach) * _STEPS), round((centre + reach) * _STEPS) + 1)
        best = steps[abs(correlation[steps]).argmax()]
        return -1 if correlation[best] < 0 else 1, best / _STEPS


def _in_phase(pair: np.ndarray, sign: int, delay: float) -> Doubles:
    """The real part of the cross-spectrum, once the second channel is lined up so."""
    return sign * (pair[0, 1] * np.exp(1j * delay * np.linspace(0, np.pi, pair.shape[2]))).real


def _correlation(pair: np.ndarray, sign: int, delay: float) -> float:
    return _in_phase(pair, sign, delay).sum() / (np.sqrt(pair[0, 0].real.sum() * pair[1, 1].real.sum()) + 1e-30)


def _is_better(pair: np.ndarray, sign: int, delay: float) -> bool:
    """Whether some octave of the fold gains and none loses. A narrow stereo mix is well correlated too, in the bass."""
    own, octaves = (pair[0, 0] + pair[1, 1]).real / 2, 2 ** np.arange(2, int(np.log2(pair.shape[2])))
    plain, lined_up = (
        np.add.reduceat(own + _in_phase(pair, *way), octaves) + _FAINT * own.sum() for way in ((1, 0), (sign, delay))
    )
    return bool((lined_up > _LEAST_GAIN * plain).any() and (lined_up > _MOST_LOSS * plain).all())


def _mixed(segment: Floats, margin: int, plan: Plan) -> Doubles:
    """The fold of what lies between the segment's margins. A fraction of a sample takes a windowed sinc."""
    mono = np.zeros(len(segment) - 2 * margin)
    for channel, gain, delay in zip(segment.T, *plan, strict=True):
        start, taps = margin + round(delay), _TAPS if delay % 1 else 0
        weights = gain * np.sinc(np.arange(-taps, taps + 1) + round(delay) - delay) * np.kaiser(2 * taps + 1, 6)
        mono += np.correlate(channel[start - taps : start + len(mono) + taps], weights)
    return mono


def _frames(blocks: Iterable[Floats], size: int, margin: int) -> Iterator[Floats]:
    """Frames of `size`, and then what is left, each with a margin of its neighbours on both sides."""
    held = None
    for block in blocks:
        held = np.pad(block, ((margin, 0), (0, 0))) if held is None else np.concatenate([held, block])
        while len(held) >= size + 2 * margin:
            yield held[: size + 2 * margin]
            held = held[size:]
    while held is not None and len(held) > margin:
        yield np.pad(held, ((0, margin), (0, 0)))[: size + 2 * margin]
        held = held[size:]
