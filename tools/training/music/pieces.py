"""Whole pieces: in what room they are played, at what levels, and how the soundcheck differs from the show."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from tools.training.music import RATE, effects
from tools.training.music.composing import random_song
from tools.training.music.corpus import Corpus
from tools.training.music.effects import decibels, filtered, normalised, random_eq
from tools.training.music.musicians import Lineups, pick

STYLES = {"band": 0.47, "ensemble": 0.38, "accompanied": 0.12, "solo": 0.03}


class Stem(NamedTuple):
    instrument: str
    centre: float
    audio: Floats
    soundcheck: Floats
    lines: list[tuple[int, Doubles]]
    labelled: bool


class Piece(NamedTuple):
    style: str
    stems: list[Stem]
    noise: Floats  # part of the mixture, and of no stem

    @property
    def mixture(self) -> Floats:
        return sum((stem.audio for stem in self.stems), self.noise)


class Studio:
    def __init__(self, corpus: Corpus, rng: Generator) -> None:
        self._corpus, self._rng = corpus, rng

    def piece(self, seconds: float, soundcheck_seconds: float = 0, style: str | None = None) -> Piece:
        rng, sounds = self._rng, self._corpus.sounds
        style = style or pick(rng, STYLES)
        song = random_song(rng, seconds, popular=style != "ensemble")
        rehearsal = song._replace(seconds=soundcheck_seconds, degrees=rng.permutation(song.degrees))
        rehearsal = rehearsal._replace(key=song.key if rng.random() < 0.6 else int(rng.integers(12)))
        in_a_hall = rng.random() < (0.1 if style == "band" else 0.18)
        decay, wet = (
            (rng.uniform(0.8, 2.2), rng.uniform(-6, 5)) if in_a_hall else (rng.uniform(0.15, 1), rng.uniform(-28, -3))
        )
        old = rng.random() < 0.12
        medium = random_eq(rng, 1.5, *((rng.uniform(80, 220), rng.uniform(3500, 7000)) if old else (20, 20000)))
        noise_db = rng.uniform(-32, -14) if old or rng.random() < 0.15 else rng.uniform(-70, -40)
        spread = rng.choice([1.5, 3, 6], p=[0.45, 0.33, 0.22])
        stems, length = [], round(seconds * RATE)
        for musician in Lineups(self._corpus, rng).of(style):
            track = musician.perform(song)
            takes = [track.audio, *([musician.perform(rehearsal).audio] if soundcheck_seconds else [])]
            reverb = effects.room(rng, sounds["room"], decay, wet + rng.normal(0, 2))
            both = filtered(musician.process(np.concatenate(takes[::-1])), medium, reverb)
            audio = both[-length:] / np.float32(both.std() + 1e-9) * decibels(rng.normal(0, spread))
            stems.append(Stem(musician.instrument, musician.centre, audio, both[:-length], track.lines, track.labelled))
        noise = effects.surface_noise(rng, sounds["noise"], length) * decibels(noise_db)
        level = np.float32(np.sqrt(sum(stem.audio.var() for stem in stems)))
        return Piece(style, self._checked(stems, noise) if soundcheck_seconds else stems, noise * level)

    def _checked(self, stems: list[Stem], noise: Floats) -> list[Stem]:
        """Soundchecks through another microphone, with the room's noise, and at times with the others' bleed."""
        rng, clips = self._rng, [normalised(stem.soundcheck) for stem in stems]
        shared = np.resize(noise, len(clips[0])) + sum(clips) * decibels(-22) * (rng.random() < 0.1)
        heard = [filtered(clip + shared, random_eq(rng, rng.choice([0.7, 1.5, 4]))) for clip in clips]
        return [stem._replace(soundcheck=clip) for stem, clip in zip(stems, heard, strict=True)]
