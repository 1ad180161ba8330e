"""Random scores. Parts share a key, chords and a beat, so their partials and onsets coincide as in real music."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Ints

MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])


class Note(NamedTuple):
    start: float  # seconds
    length: float
    pitch: float  # MIDI
    gain: float = 1.0


class Song(NamedTuple):
    seconds: float
    beat: float  # seconds
    key: int
    tuning: float  # semitones
    chord_beats: int
    degrees: Ints  # of the scale, for each chord's root
    phrase_beats: int  # every line holds its note, and breathes, at the end of so many
    register: float = 0  # semitones above where each part usually lies
    shortest: float = 0  # beats, between two strokes of the bass or the chords

    @property
    def scale(self) -> Ints:
        return (self.key + MAJOR) % 12

    @property
    def beats(self) -> int:
        return int(self.seconds / self.beat) + 1

    def chord(self, beat: float) -> Ints:
        """Pitch classes: root, third and fifth."""
        degree = self.degrees[int(beat // self.chord_beats) % len(self.degrees)]
        return self.scale[(degree + np.array([0, 2, 4])) % 7]


def random_song(rng: Generator, seconds: float, *, popular: bool) -> Song:
    return Song(
        seconds=seconds,
        beat=60 / (rng.uniform(75, 185) if popular else rng.uniform(55, 130)),
        key=int(rng.integers(12)),
        tuning=rng.normal(0, 0.15),
        chord_beats=int(rng.choice([2, 4, 4, 8] if popular else [1, 1, 2, 4])),
        degrees=rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], rng.choice([4, 8]) if popular else 64),
        phrase_beats=int(rng.choice([7, 8, 12, 100])),
    )


def line(
    rng: Generator, song: Song, centre: float, lengths: Sequence[float], rests: float, widest: float = 7
) -> Iterator[Note]:
    """A walk by small steps on chord tones, straying some `widest` semitones from `centre`. `lengths` are in beats."""
    reach = min(rng.uniform(3, 7), widest)
    last, beat, lateness = centre + rng.normal(0, 0.6 * reach), 0.0, rng.uniform(0.005, 0.03)
    pitches, joined = np.arange(-12, 13) + round(centre), rng.choice([1, 1, 1, 0.95, 0.8, 0.55])
    while beat < song.beats:
        left = song.phrase_beats - beat % song.phrase_beats
        length = rng.choice(lengths)
        length = left if left <= 2 else min(length, 1 - beat % 1) if beat % 1 else length
        allowed = song.chord(beat) if beat % 1 == 0 and rng.random() < 0.9 else song.scale
        odds = np.isin(pitches % 12, allowed) * np.exp(-abs(pitches - last) / 3 - ((pitches - centre) / reach) ** 2 / 2)
        odds[pitches == last] *= 0.4
        last = rng.choice(pitches, p=odds / odds.sum())
        if rng.random() > rests:
            held = length * song.beat * (0.85 if length == left else joined)
            yield Note(beat * song.beat + rng.normal(0, lateness), held, last + song.tuning, _accent(rng))
        beat += length


def bass_line(rng: Generator, song: Song, centre: float) -> Iterator[Note]:
    """Mostly roots, in one rhythm that repeats."""
    onsets, roaming, held = _rhythm(rng, song), rng.choice([0, 0.2, 0.6]), rng.choice([1, 1, 0.9, 0.6])
    for beat, length in _repeated(onsets, song):
        choices = song.chord(beat) if rng.random() < 0.7 else song.scale
        pitch = _nearest(rng.choice(choices) if rng.random() < roaming else song.chord(beat)[0], centre)
        yield Note(
            beat * song.beat + rng.normal(0, 0.008), length * song.beat * held, pitch + song.tuning, _accent(rng)
        )


def accompaniment(rng: Generator, song: Song, centre: float, style: str) -> Iterator[Note]:
    """`style` is strum, power, block, arpeggio or pad."""
    onsets = np.arange(0, 4, min(song.chord_beats, 4)) if style == "pad" else _rhythm(rng, song)
    voices, held, roll = rng.integers(3, 7), rng.choice([1, 1, 1, 0.7, 0.4]), rng.uniform(0.002, 0.014)
    sevenths, left_hand = rng.random() < 0.25, style == "block" and rng.random() < 0.5
    for stroke, (beat, length) in enumerate(_repeated(onsets, song)):
        chord = song.chord(beat)
        tones = [*chord, *(song.scale[(list(song.scale).index(chord[0]) + 6) % 7] for _ in range(sevenths))]
        pitches = [pitch for pitch in range(round(centre) - 8, 100) if pitch % 12 in tones][:voices]
        if style == "power":
            pitches = [_nearest(chord[0], centre - 6) + interval for interval in (0, 7, 12)]
        elif style == "arpeggio":
            pitches, length = [rng.choice(pitches)], min(3 * length, song.chord_beats - beat % song.chord_beats)
        elif left_hand:
            pitches[0] = _nearest(chord[0], centre - 16)
        start, gain = beat * song.beat + rng.normal(0, 0.008), _accent(rng)
        for string, pitch in enumerate(pitches[:: -1 if stroke % 2 else 1]):
            seconds = length * song.beat * (1 if style == "pad" else held)
            yield Note(start + string * roll * (style != "block"), seconds, pitch + song.tuning, gain * _accent(rng))


def _rhythm(rng: Generator, song: Song) -> np.ndarray:
    """The onsets in a bar of four beats."""
    step, density = rng.choice([1, 0.5, 0.5, 0.5, 0.25], p=[0.25, 0.22, 0.22, 0.22, 0.09]), rng.choice([0.4, 0.7, 1])
    grid = np.arange(0, 4, max(step, song.shortest))
    return grid[(grid == 0) | (rng.random(len(grid)) < density)]


def _repeated(onsets: np.ndarray, song: Song) -> Iterator[tuple[float, float]]:
    for bar in range(0, song.beats, 4):
        yield from zip(bar + onsets, np.diff([*onsets, 4]), strict=True)


def _nearest(pitch_class: int, centre: float) -> int:
    return int(pitch_class + 12 * round((centre - pitch_class) / 12))


def _accent(rng: Generator) -> float:
    return float(10 ** (rng.normal(0, 1.8) / 20))
