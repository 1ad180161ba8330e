"""What happens to a sound between the player and the recording: amplifiers, EQ, compression, rooms and noise."""

import numba
import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from rtsep.arrays import Floats
from tools.training.music import RATE
from tools.training.music.sounds import Sound

_OCTAVES = np.arange(4, 14.1, 0.25)  # log₂ hertz: where an EQ curve is drawn


def decibels(gain: float) -> np.float32:
    return np.float32(10 ** (gain / 20))


def normalised(audio: Floats) -> Floats:
    return audio / np.float32(audio.std() + 1e-9)


def any_of(rng: Generator, sounds: list[Sound]) -> Floats:
    return sounds[rng.integers(len(sounds))].audio


def random_eq(rng: Generator, spread_db: float, low_hz: float = 20, high_hz: float = 20000) -> Floats:
    """Gains at _OCTAVES: random bumps and a tilt, falling by 18 dB an octave outside the two frequencies."""
    bumps = np.interp(_OCTAVES, _OCTAVES[::4] + rng.uniform(-0.5, 0.5), rng.normal(0, spread_db, len(_OCTAVES[::4])))
    passed = 1 / np.sqrt((1 + (low_hz / 2**_OCTAVES) ** 6) * (1 + (2**_OCTAVES / high_hz) ** 6))
    return (passed * 10 ** ((bumps + rng.normal(0, spread_db / 2.5) * (_OCTAVES - 9)) / 20)).astype(np.float32)


def presence(gain_db: float) -> Floats:
    """Gains at _OCTAVES for the treble shelf that a voice usually gets."""
    return (10 ** (np.interp(_OCTAVES, (10, 12), (0, gain_db)) / 20)).astype(np.float32)


def filtered(audio: Floats, eq: Floats | None = None, response: Floats | None = None) -> Floats:
    if eq is not None:
        # At minimum phase, as a desk's EQ is, so that nothing sounds before its onset.
        cepstrum = fft.irfft(np.log(np.interp(fft.rfftfreq(2048, 1 / RATE), 2**_OCTAVES, eq) + 1e-4))
        cepstrum[1:1024] *= 2
        taps = fft.irfft(np.exp(fft.rfft(cepstrum[:1025], 2048))).astype(np.float32)
        response = taps if response is None else signal.fftconvolve(response, taps)
    return signal.oaconvolve(audio, response)[: len(audio)].astype(np.float32)


def body(rng: Generator) -> Floats:
    """A few milliseconds of resonance, which gives each partial a gain of its own and makes vibrato move it."""
    response = rng.standard_normal(640) * np.exp(-np.arange(640) / rng.uniform(20, 160))
    response *= rng.uniform(0.1, 1.1) / np.linalg.norm(response)
    response[0] = 1
    return response.astype(np.float32)


def room(rng: Generator, rooms: list[Sound], seconds: float, wet_db: float) -> Floats:
    """A measured room, or decaying noise that lasts `seconds` and loses its treble sooner."""
    if rng.random() < 0.4:
        measured = any_of(rng, rooms)
        tail = measured[abs(measured).argmax() :][: round(seconds * RATE)]
        tail = signal.resample(tail, fft.next_fast_len(round(len(tail) * rng.uniform(0.85, 1.15))))
        tail *= np.linspace(1, 0, len(tail), dtype=np.float32)
    else:
        time = np.arange(round(0.8 * seconds * RATE), dtype=np.float32) / RATE
        noise = rng.standard_normal(len(time), np.float32)
        low = signal.sosfilt(signal.butter(2, rng.uniform(1500, 5000), fs=RATE, output="sos"), noise)
        tail = low * 10 ** (-3 * time / seconds) + (noise - low) * 10 ** (-3 * time / (rng.uniform(0.3, 0.8) * seconds))
    tail[: rng.integers(64, 500)] = 0
    tail *= decibels(wet_db) / np.linalg.norm(tail)
    tail[0] = 1
    return tail.astype(np.float32)


def amplified(rng: Generator, audio: Floats, cabinets: list[Sound], drive_db: float) -> Floats:
    tightened = normalised(filtered(audio, random_eq(rng, 3, rng.uniform(60, 250), 5000)))
    clipped = np.tanh(tightened * decibels(drive_db) + np.float32(rng.uniform(0, 0.3)))
    return filtered(clipped - clipped.mean(), random_eq(rng, 1, 60), any_of(rng, cabinets))


def compressed(rng: Generator, audio: Floats) -> Floats:
    attack, release = 1 / (rng.uniform(0.002, 0.02) * RATE), 1 / (rng.uniform(0.05, 0.3) * RATE)
    return _compress(normalised(audio), attack, release, rng.uniform(0.1, 1), rng.uniform(0.15, 0.42))


def roughened(rng: Generator, audio: Floats) -> Floats:
    """A rasp: the level flutters too fast to hear as a tremolo, which fills the gaps between the partials."""
    flutter = filtered(rng.standard_normal(len(audio), np.float32), random_eq(rng, 2, 25, rng.uniform(60, 250)))
    return audio * (1 + normalised(flutter) * np.float32(rng.uniform(0.1, 0.5)))


def breathy(rng: Generator, audio: Floats) -> Floats:
    """With a whisper of the same words: frames too short to show a pitch, given random phases."""
    spectra = abs(signal.stft(audio, nperseg=128)[2])
    whisper = signal.istft(
        spectra * rng.standard_normal(spectra.shape, np.float32) * 1j ** rng.integers(2, size=spectra.shape)
    )[1]
    whisper = filtered(whisper[: len(audio)].astype(np.float32), random_eq(rng, 2, rng.uniform(300, 2500)))
    return audio + whisper * decibels(rng.uniform(-8, 6))


def doubled(rng: Generator, audio: Floats) -> Floats:
    """With a second take: a copy whose delay wanders."""
    samples, knots = np.arange(len(audio)), np.arange(0, len(audio) + RATE, RATE // 3)
    delay = np.interp(samples, knots, rng.uniform(0.015, 0.024, len(knots)) * RATE)
    return audio + np.interp(samples - delay, samples, audio).astype(np.float32) * decibels(rng.uniform(-10, -1))


def with_treble(audio: Floats, highest_hz: float) -> Floats:
    """Repeats the top of a narrow recording above it, ever fainter, lest a network learn that voices end there."""
    spectrum = fft.rfft(audio, size := fft.next_fast_len(len(audio)))
    edge = int(0.93 * highest_hz * size / RATE)
    for first in range(edge, len(spectrum), width := edge // 3):
        spectrum[first:][:width] = decibels(-5) * spectrum[first - width : min(first, len(spectrum) - width)]
    return fft.irfft(spectrum, size)[: len(audio)]


def surface_noise(rng: Generator, noises: list[Sound], length: int) -> Floats:
    """Crackle, hiss, or a recording of vinyl, hum or a crowd, at an RMS of 1."""
    kind, noise = rng.choice(["crackle", "hiss", "recorded"]), rng.standard_normal(length, np.float32)
    if kind == "crackle":
        clicks = noise * (rng.random(length) < np.exp(rng.uniform(1, 4.5)) / RATE)
        return normalised(filtered(clicks, random_eq(rng, 2, rng.uniform(20, 400), rng.uniform(2000, 20000))))
    if kind == "hiss":
        return normalised(filtered(noise, random_eq(rng, 3, rng.uniform(20, 400), rng.uniform(3000, 20000))))
    return normalised(np.resize(np.roll(any_of(rng, noises), rng.integers(10 * RATE)), length))


@numba.njit(fastmath=True, cache=True)
def _compress(audio: Floats, attack: float, release: float, threshold: float, slope: float) -> Floats:
    out, power, gain = np.empty_like(audio), 1.0, 1.0
    for n in range(len(audio)):
        square = audio[n] * audio[n]
        power += (square - power) * (attack if square > power else release)
        if n % 8 == 0:
            gain = max(power / threshold, 1.0) ** -slope
        out[n] = audio[n] * gain
    return out
