"""Playing a score on an instrument, with a player's vibrato, drift, slides and swells."""

from collections.abc import Iterable
from typing import NamedTuple

import numba
import numpy as np
from numpy.random import Generator

from rtsep.arrays import Doubles, Floats
from rtsep.engine.dsp.bands import hertz
from tools.training.music import CONTROL, CONTROL_RATE, RATE
from tools.training.music.composing import Note
from tools.training.music.sounds import Player, at_unit_level

BOWED = ("violin", "viola", "cello", "double_bass")
BLOWN = ("flute", "oboe", "clarinet", "bassoon", "saxophone", "trumpet", "trombone", "horn")
_SUSTAINED = (*BOWED, *BLOWN, "organ", "strings", "vocals")
_AUDIBLE = 0.12  # of a note's usual peak: below this it is no longer labelled

# Rough resonances in hertz, and the even harmonics' gain low in the spectrum, for timbres that no recording has.
_RESONANCES = {
    "violin": ((280, 480, 1100, 2600), 1),
    "viola": ((230, 380, 1600, 2300), 1),
    "cello": ((110, 200, 450, 1500), 1),
    "double_bass": ((70, 120, 400), 1),
    "flute": ((600,), 0.7),
    "oboe": ((1150, 3000), 1),
    "clarinet": ((300, 1400), 0.1),
    "bassoon": ((480, 1150), 1),
    "saxophone": ((500, 900, 2000), 1),
    "trumpet": ((1200, 2200), 1),
    "trombone": ((550, 1200), 1),
    "horn": ((400,), 1),
}
_TABLE = 1024


class Track(NamedTuple):
    audio: Floats
    lines: list[tuple[int, Doubles]]  # each note's first control step, and its pitch from there on; 0 once inaudible
    labelled: bool = True  # whether `lines` holds all the notes that sound
    score: list[Note] | None = None  # what was played, where that is known note by note


def play(
    rng: Generator,
    player: Player,
    notes: Iterable[Note],
    seconds: float,
    timbre: Doubles | None = None,
    *,
    bends: bool = False,
) -> Track:
    """With a `timbre`, from `random_timbre`, or with a player who has no recordings, the notes are synthesised."""
    timbre = random_timbre(rng, player.instrument) if timbre is None and not player.sounds else timbre
    audio, lines, score = np.zeros(round(seconds * RATE), np.float32), [], list(notes)
    sustained, expressive = player.instrument in _SUSTAINED, bends or player.instrument in (*BOWED, *BLOWN, "vocals")
    deepest = 0.35 if player.instrument in (*BOWED, "vocals") else 0.03 if player.instrument == "clarinet" else 0.18
    is_wide = rng.random() < (0.7 if player.instrument == "vocals" else 0.4 if bends else 0.06)
    vibrato = expressive * (rng.uniform(0.45, 1.3) if is_wide else deepest * rng.uniform(-0.4, 1))
    speed, rise = rng.uniform(4.6, 6.8), rng.uniform(0.15, 0.45) * rng.choice([0.1, 1])
    drift, swell = (rng.uniform(0.02, 0.09), rng.uniform(0.5, 3)) if expressive else (0.005, 0)
    bias, release, slurs = rng.normal(0, 1.8), rng.uniform(0.015, 0.1), rng.random()
    last = Note(-1, 0, 0)
    for note in score:
        first, time = (
            round(note.start * CONTROL_RATE),
            np.arange((note.length + 3 * release) * CONTROL_RATE) / CONTROL_RATE,
        )
        slurred = expressive and abs(last.start + last.length - note.start) < 0.05 and rng.random() < slurs
        pitch = note.pitch + rng.normal(0, 0.03 + 0.05 * expressive) + wander(rng, len(time), 8) * drift
        pitch += max(vibrato, 0) * np.minimum(time / rise, 1) * np.sin(2 * np.pi * (speed + rng.normal(0, 0.3)) * time)
        if slurred:
            pitch += np.clip(last.pitch - note.pitch, -3, 3) * np.exp(
                -time / rng.uniform(0.003, 0.12 if bends else 0.025)
            )
        elif expressive:
            pitch += rng.normal(-0.1, 0.2) * np.exp(-time / 0.04)
        gains = note.gain * 10 ** (swell * wander(rng, len(time), 2.5) / 20)
        gains *= np.exp(-np.maximum(time - note.length, 0) / release) * np.minimum((time[-1] - time) / 0.02, 1)
        if slurred or (timbre is not None and expressive):
            gains *= np.minimum(time / rng.uniform(0.02, 0.08), 1)
        if timbre is None:
            chosen = np.argmin(abs(player.notes - note.pitch - bias) + rng.uniform(0, 1.5, len(player.notes)))
            sound, root = player.sounds[chosen], player.notes[chosen]
        else:
            sound, root = _synthesised(rng, timbre, note.pitch, time[-1] + 0.3, sustained), note.pitch
        skipped = rng.uniform(0.1, 0.25) * RATE if slurred else 0.0
        peaks = _resample(sound, skipped, np.exp2((pitch - root) / 12), gains, sustained, audio, first * CONTROL)
        lines.append((first, pitch * (np.convolve(peaks, np.ones(5) / 5, "same")[: len(pitch)] > 2 * _AUDIBLE)))
        last = note
    return Track(audio, lines, score=score)


def random_timbre(rng: Generator, instrument: str) -> Doubles:
    """Rows of hertz, the gain there, and the even harmonics' gain there. Other instruments become synthesisers."""
    frequencies = np.geomspace(25, RATE / 2, 256)
    resonances, evens = _RESONANCES.get(instrument, ((rng.uniform(100, 3000),), rng.choice([1, 1, 0.02])))
    centres = np.array(resonances) * np.exp2(rng.normal(0, 0.17, len(resonances)))
    peaks = np.exp(-(np.log2(frequencies / centres[:, None]) ** 2) / 0.2).T @ rng.uniform(3, 13, len(centres))
    fall = np.maximum(np.log2(frequencies / centres[-1]), 0) * rng.uniform(8, 17)
    tilt = np.log2(frequencies / 500) * (rng.uniform(-3, 1) if instrument in _RESONANCES else -6)
    return np.array([frequencies, 10 ** ((peaks - fall + tilt) / 20), np.interp(frequencies, (700, 2000), (evens, 1))])


def sub_bass(rng: Generator) -> Player:
    """A drum machine's kick, tuned and left to ring: a sine that falls to its note, and is then driven."""
    time, note = np.arange(3 * RATE) / RATE, 33
    bend = 1 + rng.uniform(0, 1.5) * np.exp(-time / rng.uniform(0.004, 0.03))
    sine = np.sin(2 * np.pi * hertz(note) * np.cumsum(bend) / RATE) * np.exp(-time * rng.uniform(0.1, 2.5))
    sound = np.tanh(np.exp(rng.uniform(-1, 1.5)) * (sine + rng.choice([0, 0.2]) * sine**2))
    return Player("sub bass", "bass", np.array([note], np.float32), [at_unit_level(sound.astype(np.float32))])


def wander(rng: Generator, steps: int, turns_a_second: float) -> Doubles:
    """Smooth noise of about unit size, at the control rate."""
    places = np.arange(steps) * turns_a_second / CONTROL_RATE
    knots = np.arange(int(steps * turns_a_second / CONTROL_RATE) + 2)
    return np.interp(places, knots, rng.standard_normal(len(knots)))


def _synthesised(rng: Generator, timbre: Doubles, note: float, seconds: float, sustained: bool) -> Floats:
    """One period after another, each partial's height wandering by itself, with a little breath."""
    frequency = float(hertz(note))
    numbers = np.arange(1, min(int(0.47 * RATE / frequency), _TABLE // 4))
    heights = np.interp(numbers * frequency, timbre[0], timbre[1]) * 10 ** (rng.normal(0, 3.5, len(numbers)) / 20)
    heights[1::2] *= np.interp(numbers[1::2] * frequency, timbre[0], timbre[2])
    moments = np.arange(int(seconds * 12) + 2)[:, None]
    heights = heights / np.linalg.norm(heights) * 10 ** (rng.normal(0, 1.3, (len(moments), len(numbers))) / 20)
    heights *= np.exp(-moments * (0.06 + 0.01 * numbers) * (not sustained))
    phases = rng.uniform(0, 7, len(numbers)) + rng.normal(0, 0.12, heights.shape)
    tables = np.fft.irfft(np.pad(heights * np.exp(1j * phases), ((0, 0), (1, 0))), _TABLE) * _TABLE / np.sqrt(2)
    roughness = 10 ** rng.uniform(-2.3, -1.3) * rng.standard_normal(round(seconds * RATE), np.float32)
    return _oscillate(tables, frequency / RATE * _TABLE, 12 / RATE, roughness)


@numba.njit(fastmath=True, cache=True)
def _oscillate(tables: Doubles, step: float, morph: float, roughness: Floats) -> Floats:
    out, noise = np.empty_like(roughness), 0.0
    for n in range(len(out)):
        at, row = int(n * step), int(n * morph)
        rise, here, after = n * step - at, at & (_TABLE - 1), (at + 1) & (_TABLE - 1)
        old = tables[row, here] + rise * (tables[row, after] - tables[row, here])
        new = tables[row + 1, here] + rise * (tables[row + 1, after] - tables[row + 1, here])
        noise += 0.3 * (roughness[n] - noise)
        out[n] = (old + (n * morph - row) * (new - old)) * (1 + 3 * noise)
    return out


@numba.njit(fastmath=True, cache=True)
def _resample(
    sound: Floats, at: float, speeds: Doubles, gains: Doubles, loop: bool, out: Floats, start: int
) -> Doubles:
    """Add `sound` to `out`, and return its peak in each control step. A loop goes to and fro over its later part."""
    peaks, direction, end = np.zeros(len(speeds)), 1.0, 0.85 * len(sound) if loop else len(sound) - 12.0
    for step in range(len(speeds) - 1):
        for n in range(CONTROL):
            if at >= end and not loop:
                return peaks
            direction = -1.0 if at >= end else 1.0 if at < 0.3 * end else direction
            rise, k = n / CONTROL, int(at)
            value = (sound[k] + (at - k) * (sound[k + 1] - sound[k])) * (
                gains[step] + rise * (gains[step + 1] - gains[step])
            )
            if 0 <= start + step * CONTROL + n < len(out):
                out[start + step * CONTROL + n] += value
            peaks[step] = max(peaks[step], abs(value))
            at += direction * (speeds[step] + rise * (speeds[step + 1] - speeds[step]))
    return peaks
