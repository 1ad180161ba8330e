"""The demo's singer: the harmonics of a gliding pitch, through the formants of changing vowels."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Doubles

# The first four formants of a woman's vowels, in hertz, roughly as Peterson and Barney (1952) measured them.
_VOWELS = ((850, 1220, 2810, 3900), (610, 2330, 2990, 4100), (590, 920, 2710, 3800), (430, 2480, 3070, 4200))
_BANDWIDTHS = (110, 130, 190, 260)
_HARMONICS = 18
_GLIDE_SECONDS, _SCOOP_SECONDS, _SCOOP_SEMITONES = 0.07, 0.07, 1.0
_VIBRATO_HERTZ, _VIBRATO_SEMITONES, _DRIFT_SEMITONES = 5.6, 0.4, 0.12
_JITTER_SEMITONES, _SHIMMER, _BREATH = 0.08, 0.1, 0.03


def sung(notes: Sequence[tuple[float, float, float]], frames: int, sample_rate: int) -> Doubles:
    """Each note is its start and its end in seconds, and its pitch in hertz."""
    random, time = np.random.default_rng(1), np.arange(frames) / sample_rate
    starts, ends, pitches = np.transpose(notes)
    which = np.maximum(np.searchsorted(starts, time) - 1, 0)
    since = np.maximum(time - starts[which], 0)

    def smoothed(values: Doubles, seconds: float) -> Doubles:
        width = round(seconds * sample_rate)
        sums = np.cumsum(np.pad(values, (width - width // 2, width // 2), "edge"))
        return (sums[width:] - sums[:-width]) / width

    def noise(seconds: float) -> Doubles:
        values = smoothed(random.standard_normal(frames), seconds)
        return values / values.std()

    bend = _VIBRATO_SEMITONES * np.minimum(since / 0.4, 1) * np.sin(2 * np.pi * _VIBRATO_HERTZ * time)
    bend += _DRIFT_SEMITONES * noise(0.06) + _JITTER_SEMITONES * noise(0.012)
    bend -= _SCOOP_SEMITONES * np.exp(-since / _SCOOP_SECONDS)
    hertz = 2 ** smoothed(np.log2(pitches[which]) + bend / 12, _GLIDE_SECONDS / 2)
    phase = 2 * np.pi * np.cumsum(hertz) / sample_rate
    formants = [smoothed(each, 2 * _GLIDE_SECONDS) for each in np.array(_VOWELS, float)[which % len(_VOWELS)].T]
    voice = np.zeros(frames)
    for harmonic in range(1, _HARMONICS + 1):
        partial, gain = harmonic * hertz, np.full(frames, 1 / harmonic)
        for formant, bandwidth in zip(formants, _BANDWIDTHS, strict=True):
            gain *= formant**2 / np.hypot(formant**2 - partial**2, bandwidth * partial)
        voice += np.sqrt(gain / harmonic) * np.sin(harmonic * phase)
    loudness = smoothed((since > 0.02) * (time < ends[which] - 0.03) * (1 + 0.1 * noise(0.1)), 0.06)
    return (voice * (1 + _SHIMMER * noise(0.004)) + _BREATH * voice.std() * noise(0.00015)) * loudness
