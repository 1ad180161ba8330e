"""Random scraps of music whose notes are known, for the note detector to learn from.

Every part gets its own room and equalisation, so that the detector learns notes and not these soundfonts.
"""

from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft

from rtsep.arrays import Doubles
from tools.factory.bank import CYMBALS, FONTS, KICKS_AND_SNARES, PROGRAMS, TOMS, Bank
from tools.factory.singing import VOWELS, sing
from tools.rendering import MAJOR
from tools.rendering import RATE as BANK_RATE

RATE, LENGTH, HOP = 22050, 44032, 256
SINGER = -1  # in place of a program
_LONGEST_NOTE, _LABEL_DELAY, _ECHO = 19000, 400, 4096  # samples


class Scrap(NamedTuple):
    audio: Doubles
    lines: list[tuple[str, Doubles]]  # a family, and its note in each hop; 0 in a rest
    drums: bool


def _programs(*families: str) -> list[int]:
    return [program for program, (family, *_) in PROGRAMS.items() if family in families]


_MELODIC = _programs("bowed", "brass", "saxophone", "reed", "clarinet", "flute")


class Composer:
    def __init__(self, bank: Bank, seed: int) -> None:
        def slower(sounds: dict) -> dict:
            return {key: soxr.resample(audio, BANK_RATE, RATE) for key, audio in sounds.items()}

        self._bank = Bank({key: slower(each) for key, each in bank.notes.items()}, [slower(kit) for kit in bank.kits])
        self._rng = np.random.default_rng(seed)

    def scrap(self) -> Scrap:
        rng = self._rng
        key, self._tuning = rng.integers(12), rng.normal(0, 0.15)
        self._changes = np.cumsum(rng.uniform(0.3, 1.2, 9) * RATE).astype(int)
        self._chords = (key + np.array(MAJOR)[(rng.integers(7, size=(10, 1)) + np.array([0, 2, 4])) % 7]) % 12
        self._lines: list[tuple[str, Doubles]] = []
        style = rng.choice(["band", "ensemble", "noise"], p=[0.47, 0.5, 0.03])
        parts = self._band() if style == "band" else self._ensemble() if style == "ensemble" else []
        drums = rng.random() < (0.8 if style == "band" else 0.15)
        audio = sum((self._colour(part) * self._gain(3) for part in parts + [self._drums()] * drums), np.zeros(LENGTH))
        hiss = rng.standard_normal(LENGTH) + np.cumsum(rng.standard_normal(LENGTH)) * rng.uniform(0, 0.03)
        audio += self._colour(hiss) * (audio.std() or 1) * 10 ** (rng.uniform(-50, -12) / 20)
        if rng.random() < 0.15:  # an old record, or a low sample rate
            audio = fft.irfft(fft.rfft(audio)[: int(rng.uniform(3500, 7000) * LENGTH / RATE)], LENGTH)
        return Scrap(audio, self._lines, drums)

    def _band(self) -> list[Doubles]:
        rng = self._rng
        program, font = rng.choice(_programs("chordal")), int(rng.integers(len(FONTS)))
        centres = rng.uniform(42, 60) + 5 * np.arange(rng.integers(2, 5))
        chords = np.sum([self._line(program, font, centre) for centre in centres], axis=0)
        if rng.random() < 0.25:  # an overdriven amplifier
            chords = np.tanh(chords / (chords.std() + 1e-9) * rng.uniform(1, 6))
        parts = [chords]
        if rng.random() < 0.85:
            parts.append(self._line(rng.choice(_programs("bass")), font, rng.uniform(30, 46)))
        if rng.random() < 0.65:
            parts.append(self._line(SINGER, font, rng.uniform(50, 78)))
        elif rng.random() < 0.5:
            parts.append(self._player(rng.uniform(55, 80), _MELODIC + _programs("vocal")))
        return parts

    def _ensemble(self) -> list[Doubles]:
        rng = self._rng
        count = rng.choice([1, 2, 2, 3, 4, 4, 4, 5])
        centres = rng.uniform(33, 76 - 5 * count) + np.cumsum(rng.uniform(3, 26 / count**0.8, count))
        return [self._player(min(centre, 91), _MELODIC if rng.random() < 0.85 else [*PROGRAMS]) for centre in centres]

    def _player(self, centre: float, programs: list[int]) -> Doubles:
        able = [program for program in programs if PROGRAMS[program][1] <= centre <= PROGRAMS[program][2]]
        return self._line(self._rng.choice(able), int(self._rng.integers(len(FONTS))), centre)

    def _line(self, program: int, font: int, centre: float) -> Doubles:
        """One note at a time, mostly from the chord, within a fourth of `centre`."""
        rng, family = self._rng, "vocal" if program == SINGER else PROGRAMS[program][0]
        audio, labels = np.zeros(2 * LENGTH), np.zeros(2 * LENGTH // HOP)
        steady = family in ("bass", "chordal") or rng.random() < 0.5
        vibrato = 0 if steady else rng.uniform(0, 0.6 if program == SINGER else 0.25)
        start, choices = 0, np.arange(-5, 6) + int(centre)
        while start < LENGTH:
            chord = np.searchsorted(self._changes, start + RATE // 9)
            to_change = self._changes[chord] - start
            held = min(to_change if rng.random() < 0.6 else int(rng.uniform(0.12, 0.5) * RATE), _LONGEST_NOTE)
            note = rng.choice(choices[np.isin(choices % 12, self._chords[chord])] if rng.random() < 0.8 else choices)
            if rng.random() > 0.1:
                time = np.arange(held + rng.integers(200, 1500))
                bend = vibrato * np.sin(time * (2 * np.pi * rng.uniform(4.5, 7) / RATE))
                pitch = note + self._tuning + rng.normal(0, 0.07) + bend
                sound, pitch = self._sung(pitch) if program == SINGER else (self._played(program, font, pitch), pitch)
                sound *= np.minimum(1, (len(time) - time) / (len(time) - held)) * self._gain(2)
                audio[start : start + len(time)] += sound
                hops = np.arange((start + _LABEL_DELAY) // HOP, (start + held + _LABEL_DELAY) // HOP)
                heard = np.clip(hops * HOP - start - _LABEL_DELAY, 0, held - 1)
                loud = np.maximum.reduceat(abs(sound), time[:: 2 * HOP]) > 0.15
                labels[hops] = pitch[heard] * loud[heard // (2 * HOP)]
            start += held
        self._lines.append((family, labels[: LENGTH // HOP]))
        return audio[:LENGTH]

    def _played(self, program: int, font: int, pitch: Doubles) -> Doubles:
        sounds = self._bank.notes[font, program]
        aim = pitch[0] + self._rng.uniform(-2, 2)
        note = min(sounds, key=lambda note: abs(note - aim))
        return np.interp(np.cumsum(np.exp2((pitch - note) / 12)), np.arange(len(sounds[note])), sounds[note], right=0)

    def _sung(self, pitch: Doubles) -> tuple[Doubles, Doubles]:
        """A note that is scooped into, wanders and falls away; and the pitch it really has."""
        rng, time = self._rng, np.arange(len(pitch))
        scoop = rng.normal(-0.4, 1.3) * np.exp(-time / rng.uniform(500, 3000))
        pitch = pitch + scoop + self._wander(len(time), 0.4) + rng.normal(-0.2, 0.9) * (time / len(time)) ** 3
        voice = sing(pitch, RATE, VOWELS[rng.integers(len(VOWELS))], rng.uniform(0.9, 1.3), rng.uniform(100, 1200))
        roughness = 1 + self._wander(len(time), 0.3) + rng.uniform(0, 0.2) * rng.standard_normal(len(time))
        return voice * roughness * np.minimum(1, time / 600), pitch

    def _wander(self, samples: int, most: float) -> Doubles:
        knots = np.arange(0, samples + RATE, RATE // 14)
        return np.interp(np.arange(samples), knots, self._rng.normal(0, most * self._rng.uniform(0.1, 1), len(knots)))

    def _drums(self) -> Doubles:
        rng, audio = self._rng, np.zeros(2 * LENGTH)
        kit = self._bank.kits[rng.integers(len(self._bank.kits))]
        for start in range(0, LENGTH, rng.integers(3000, 7000)):
            for key in (rng.choice(CYMBALS), rng.choice(2 * KICKS_AND_SNARES + TOMS)):
                audio[start : start + len(kit[key])] += kit[key] * (rng.random() < 0.7)
        return audio[:LENGTH]

    def _colour(self, audio: Doubles) -> Doubles:
        """Through a random room and equaliser, to an RMS of 1."""
        rng, size = self._rng, fft.next_fast_len(LENGTH + _ECHO, real=True)
        room = rng.standard_normal(_ECHO) * np.exp(-np.arange(_ECHO) / rng.uniform(60, 1200))
        room *= rng.uniform(0, 0.9) / np.linalg.norm(room)
        room[0] = 1
        octaves = np.arange(4, 14, 0.7)
        gains = self._gain(3.5, len(octaves)) * self._gain(2) ** (octaves - 9)
        curve = np.interp(fft.rfftfreq(size, 1 / RATE), 2**octaves, gains)
        coloured = fft.irfft(fft.rfft(audio, size) * fft.rfft(room, size) * curve, size)[:LENGTH]
        return coloured / (coloured.std() + 1e-9)

    def _gain(self, spread_db: float, count: int = 1) -> Doubles:
        return 10 ** (self._rng.normal(0, spread_db, count) / 20)
