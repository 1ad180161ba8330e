import numpy as np

from rtsep.dsp.bands import hertz


def notes_played(rate, *notes):
    time = np.arange(rate // 2) / rate
    harmonics = [(k, pitch) for pitch in hertz(notes) for k in range(1, int(3500 / pitch))]
    partials = [np.sin(2 * np.pi * k * pitch * time + k * k) / k**1.5 for k, pitch in harmonics]
    return (0.1 * sum(partials)).astype(np.float32)
