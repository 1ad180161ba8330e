"""Recorded singing and speech: as it is, transposed into the song's key, or sung again to the song's own tune.

A new tune comes by pitch-synchronous overlap-add (Moulines and Charpentier), which keeps the consonants and the breath.
"""

import itertools
from collections.abc import Iterator, Sequence

import numba
import numpy as np
import soxr
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import hertz
from tools.training.music import CONTROL, CONTROL_RATE, RATE
from tools.training.music.composing import Note, Song, line
from tools.training.music.pitch import Phrase
from tools.training.music.playing import Track, wander

_LENGTHS = ((0.5, 0.5, 0.5, 1), (0.5, 1, 1, 2), (0.5, 0.5, 1, 3), (1, 2, 4, 6))
_DRAWN_OUT = 0.25  # the chance that a phrase's vowels are held far longer
_SHORTEST_SYLLABLE = 0.08  # seconds


def usual_note(phrases: Sequence[Phrase]) -> float:
    return float(np.median(np.concatenate([phrase.pitch[phrase.pitch > 0] for phrase in phrases])))


def sing(rng: Generator, phrases: Sequence[Phrase], song: Song, size: float, centre: float | None) -> Track:
    """`size` moves the formants, in semitones. With no `centre` for a new tune, the pitch moves with them."""
    steps = round(song.seconds * CONTROL_RATE)
    audio, pitch, at = np.zeros(steps * CONTROL, np.float32), np.zeros(steps), int(rng.uniform(0, 0.7) * CONTROL_RATE)
    tune, written = (None, None) if centre is None else _tune(rng, song, centre, steps)
    while at < steps - CONTROL_RATE // 4:
        phrase = phrases[int(rng.integers(len(phrases)))]
        length = min(int(rng.uniform(1.5, 7) * CONTROL_RATE), steps - at)
        if tune is None:
            sound, notes = _transposed(rng, phrase, length, size, song)
        else:
            sound, notes = _sung_again(rng, phrase, tune[at : at + length], size)
        edge = np.arange(len(sound), dtype=np.float32) / 800
        audio[at * CONTROL :][: len(sound)] = sound * np.minimum(np.minimum(edge, edge[::-1] / 2), 1)
        pitch[at:][: len(notes)] = notes
        at += len(notes) + int(rng.choice([0.1, 0.3, 0.6, 2]) * CONTROL_RATE)
    return Track(audio, [(0, pitch)], score=None if written is None else [*_syllables(written * (pitch > 0))])


def _syllables(written: Doubles) -> Iterator[Note]:
    """A sung note lasts until the tune moves, or a consonant or a breath breaks it. Mere fragments are no notes."""
    for first, end in itertools.pairwise(np.flatnonzero(np.diff(written, prepend=0, append=0))):
        if written[first] and (seconds := (end - first) / CONTROL_RATE) >= _SHORTEST_SYLLABLE:
            yield Note(first / CONTROL_RATE, seconds, written[first])


def _transposed(rng: Generator, phrase: Phrase, steps: int, near: float, song: Song) -> tuple[Floats, Doubles]:
    first = rng.integers(max(len(phrase.pitch) - steps, 0) + 1)
    notes = phrase.pitch[first : first + steps]
    shifts = near + np.arange(-1.5, 1.5, 0.1)
    off_key = (notes[notes > 0][::4, None, None] + shifts[:, None] - song.tuning - song.scale + 6) % 12 - 6
    shift = shifts[np.argmax(np.exp(-8 * off_key**2).sum(axis=(0, 2)))]
    speed = 2 ** (shift / 12)
    sound = soxr.resample(phrase.audio[first * CONTROL :][: len(notes) * CONTROL], RATE * speed, RATE, "MQ")
    notes = notes[(np.arange(min(int(len(notes) / speed), steps)) * speed).astype(int)]
    return sound[: len(notes) * CONTROL], np.where(notes > 0, notes + shift, 0)


def _tune(rng: Generator, song: Song, centre: float, steps: int) -> tuple[Doubles, Doubles]:
    """The pitch at each control step: as it is sung, and as it is written."""
    notes = list(line(rng, song._replace(phrase_beats=1000), centre, _LENGTHS[rng.integers(len(_LENGTHS))], 0))
    time, starts = np.arange(steps) / CONTROL_RATE, np.array([note.start for note in notes])
    which = np.maximum(np.searchsorted(starts, time) - 1, 0)
    since = np.maximum(time - starts[which], 0)
    scoops = rng.normal(-0.6, 0.8, len(notes))[which] * rng.uniform(0, 1.3) * np.exp(-since / rng.uniform(0.04, 0.12))
    tune = np.array([note.pitch + rng.normal(0, 0.13) for note in notes])[which] + scoops
    glide = np.hanning(rng.integers(8, 28))
    tune = np.convolve(np.pad(tune, len(glide), "edge"), glide / glide.sum(), "same")[len(glide) : -len(glide)]
    vibrato = (
        max(rng.uniform(-0.35, 0.55), 0) * np.minimum(since / 0.5, 1) * np.sin(2 * np.pi * rng.uniform(4.8, 6.6) * time)
    )
    sung = tune + vibrato + wander(rng, steps, 9) * rng.uniform(0.04, 0.22)
    return sung, np.array([note.pitch for note in notes])[which]


def _sung_again(rng: Generator, phrase: Phrase, tune: Doubles, size: float) -> tuple[Floats, Doubles]:
    voiced = phrase.pitch > 0
    if voiced.sum() < 2:
        return np.zeros(len(tune) * CONTROL, np.float32), 0 * tune
    slowness = rng.uniform(0.2, 0.9) if phrase.name.startswith("speech") else rng.uniform(-0.4, 0.2)
    slowness += rng.uniform(0.4, 1.4) * (rng.random() < _DRAWN_OUT)
    lasting = np.where(voiced, np.exp(slowness + 0.45 * wander(rng, len(voiced), 4)), 1)
    clock = np.cumsum(lasting)
    wanted = rng.uniform(0, max(clock[-1] - len(tune), 0)) + np.arange(min(len(tune), int(clock[-1]) - 1))
    origin = np.interp(wanted, clock, np.arange(len(clock)))
    nearest = origin.round().astype(int)
    # The recording's own quick inflections ride on the new tune.
    own = np.interp(np.arange(len(voiced)), np.flatnonzero(voiced), phrase.pitch[voiced])
    inflection = np.clip(own - np.convolve(np.pad(own, 12, "edge"), np.ones(25) / 25, "valid"), -1.5, 1.5)
    notes = np.where(voiced[nearest], tune[: len(origin)] + inflection[nearest] * rng.uniform(0.2, 1), 0)
    periods, old_periods = np.where(notes > 0, RATE / hertz(notes), 0), RATE / hertz(own[nearest])
    jitter = rng.normal(0, rng.uniform(0.001, 0.008), 8 * len(origin))
    sound = _overlap_add(phrase.audio, phrase.pulses, origin * CONTROL, periods, old_periods, 2 ** (size / 12), jitter)
    return sound * np.float32(1 / (sound.std() + 0.05)), notes


@numba.njit(fastmath=True, cache=True)
def _overlap_add(
    audio: Floats, pulses: Ints, origin: Doubles, periods: Doubles, old_periods: Doubles, speed: float, jitter: Doubles
) -> Floats:
    """A grain around the nearest pulse, once a new period. A period of 0 is a consonant, which is copied."""
    out, at, grain = np.zeros(len(origin) * CONTROL, np.float32), 0.0, 0
    while at < len(out) - CONTROL:
        step = int(at / CONTROL)
        source, period = origin[step] + at - step * CONTROL, periods[step]
        if period > 0:
            after = min(np.searchsorted(pulses, source), len(pulses) - 1)
            before = max(after - 1, 0)
            pulse = pulses[before] if source - pulses[before] < pulses[after] - source else pulses[after]
            source = pulse if abs(pulse - source) < 2 * old_periods[step] else source
            reach = min(old_periods[step] / speed, 1.3 * period)
        else:
            reach = period = CONTROL
        for n in range(max(int(at - reach) + 1, 0), min(int(at + reach) + 1, len(out))):
            place, distance = source + (n - at) * speed, abs(n - at) / reach
            if 0 <= place < len(audio) - 1:
                k = int(place)
                out[n] += (audio[k] + (place - k) * (audio[k + 1] - audio[k])) * (1 - distance**2 * (3 - 2 * distance))
        at += period * (1 + jitter[grain % len(jitter)])
        grain += 1
    return out
