import numpy as np

from rtsep.engine.dsp.bands import hertz


def notes_played(rate, *notes):
    time = np.arange(rate // 2) / rate
    harmonics = [(k, pitch) for pitch in hertz(notes) for k in range(1, int(3500 / pitch))]
    partials = [np.sin(2 * np.pi * k * pitch * time + k * k) / k**1.5 for k, pitch in harmonics]
    return (0.1 * sum(partials)).astype(np.float32)


def buzz(hertz, harmonics, seconds, sample_rate, *, noise=0.05, drift=0.0):
    """A steady tone at full scale, in a little noise. Its frequency wanders by the share `drift`."""
    time = np.arange(round(seconds * sample_rate)) / sample_rate
    phase = 2 * np.pi * hertz * (time + drift * np.sin(time))
    tone = sum(np.sin(k * phase + k * k) / k for k in harmonics)
    return tone / abs(tone).max() + noise * tone.std() * np.random.default_rng(0).standard_normal(len(time))
