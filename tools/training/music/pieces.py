"""Whole pieces: in what room they are played, at what levels, and how the soundcheck differs from the show."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from tools.training.music import RATE, effects
from tools.training.music.composing import Note, random_song
from tools.training.music.corpus import Corpus
from tools.training.music.effects import decibels, filtered, normalised, random_eq
from tools.training.music.musicians import Lineups, pick

STYLES = {"song": 0.41, "band": 0.2, "ensemble": 0.31, "accompanied": 0.065, "solo": 0.015}
BAND_STYLES = ("song", "band")  # the styles whose stems are bass, drums, vocals and other
_FINISHED_DB = 4.0  # a finished track against one player, on average
_FADE_SECONDS = 0.02
_ELSEWHERE, _ELSEWHERE_SEMITONES = 0.4, 5  # the chance that a soundcheck is in another register; how far, usually


class Stem(NamedTuple):
    instrument: str
    centre: float
    audio: Floats
    soundcheck: Floats
    lines: list[tuple[int, Doubles]]
    labelled: bool  # whether `lines` holds all its notes
    finished: bool = False  # whether it is a model-labelled part of a finished track
    score: list[Note] | None = None  # what was played, where that is known note by note


class Piece(NamedTuple):
    style: str
    stems: list[Stem]
    noise: Floats  # part of the mixture, and of no stem

    @property
    def mixture(self) -> Floats:
        return sum((stem.audio for stem in self.stems), self.noise)


def resting(stem: Stem, rng: Generator, *, throughout: bool = False) -> Stem:
    """The player is silent before some moment, or from it on, or all the time. Its `lines` are no longer true."""
    if throughout or rng.random() < 0.3:
        return stem._replace(audio=0 * stem.audio, score=[])
    notes, time = stem.score or [], np.arange(len(stem.audio), dtype=np.float32) / RATE
    cut, enters = notes[rng.integers(len(notes))].start if notes else rng.choice(time), rng.random() < 0.5
    after = np.clip((time - cut) / _FADE_SECONDS + 1, 0, 1)
    if enters:  # what is then sounding seems to start there
        notes = [
            note._replace(start=max(note.start, cut), length=min(note.length, note.start + note.length - cut))
            for note in notes
        ]
    else:
        notes = [note._replace(length=min(note.length, cut - note.start)) for note in notes]
    audio = stem.audio * (after if enters else 1 - after).astype(np.float32)
    return stem._replace(audio=audio, score=stem.score and [note for note in notes if note.length > 2 * _FADE_SECONDS])


class Studio:
    def __init__(self, corpus: Corpus, rng: Generator) -> None:
        self._corpus, self._rng = corpus, rng

    def piece(self, seconds: float, soundcheck_seconds: float = 0, style: str | None = None, **given: Any) -> Piece:
        """`given` are fields of its Song, which are otherwise random."""
        rng, sounds = self._rng, self._corpus.sounds
        style = style or pick(rng, STYLES if self._corpus.backings else STYLES | {"song": 0})
        song = random_song(rng, seconds, popular=style != "ensemble")._replace(**given)
        rehearsal = song._replace(seconds=soundcheck_seconds, degrees=rng.permutation(song.degrees))
        rehearsal = rehearsal._replace(key=song.key if rng.random() < 0.6 else int(rng.integers(12)))
        in_a_hall = rng.random() < (0.1 if style in BAND_STYLES else 0.22)
        decay, wet = (
            (rng.uniform(0.8, 2.2), rng.uniform(-6, 5)) if in_a_hall else (rng.uniform(0.15, 1), rng.uniform(-28, -3))
        )
        old = rng.random() < 0.12
        medium = random_eq(rng, 1.5, *((rng.uniform(80, 220), rng.uniform(3500, 7000)) if old else (20, 20000)))
        noise_db = rng.uniform(-32, -14) if old or rng.random() < 0.15 else rng.uniform(-70, -40)
        spread = rng.choice([1.5, 3, 6], p=[0.4, 0.32, 0.28])
        stems, length = [], round(seconds * RATE)
        for musician in Lineups(self._corpus, rng).of(style):
            track = musician.perform(song)
            register = np.clip(rng.normal(0, _ELSEWHERE_SEMITONES), -9, 9) * (rng.random() < _ELSEWHERE)
            checks = [musician.perform(rehearsal._replace(register=register)).audio] if soundcheck_seconds else []
            reverb = effects.room(rng, sounds["room"], decay, wet + rng.normal(0, 2))
            both = musician.process(np.concatenate([*checks, track.audio]))
            if musician.finished:
                both = filtered(both, medium) * decibels(_FINISHED_DB + rng.normal(0, 2))
            else:
                both = normalised(filtered(both, medium, reverb)) * decibels(rng.normal(0, spread))
            known = track.lines, track.labelled, musician.finished, track.score
            stems.append(Stem(musician.instrument, musician.centre, both[-length:], both[:-length], *known))
        noise = effects.surface_noise(rng, sounds["noise"], length) * decibels(noise_db)
        level = np.float32(np.sqrt(sum(stem.audio.var() for stem in stems)))
        return Piece(style, self._checked(stems, noise) if soundcheck_seconds else stems, noise * level)

    def _checked(self, stems: list[Stem], noise: Floats) -> list[Stem]:
        """Soundchecks through another microphone, with the room's noise, and at times with the others' bleed."""
        rng, clips = self._rng, [normalised(stem.soundcheck) for stem in stems]
        shared = np.resize(noise, len(clips[0])) + sum(clips) * decibels(-22) * (rng.random() < 0.1)
        heard = [filtered(clip + shared, random_eq(rng, rng.choice([0.7, 1.5, 4]))) for clip in clips]
        return [stem._replace(soundcheck=clip) for stem, clip in zip(stems, heard, strict=True)]
