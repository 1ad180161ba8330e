"""Asymmetric windows: fine frequency resolution at a short delay (after Mauler and Martin, 2007)."""

import numpy as np

from rtsep.arrays import Doubles


def _rise(samples: int) -> Doubles:
    return np.sin(np.pi / 2 * (np.arange(samples) + 0.5) / samples)


def analysis_window(length: int, fall: int, frame: int) -> Doubles:
    """A slow rise and a fall over the last `fall` samples, `length` in all, at the end of a frame of zeros."""
    return np.concatenate([np.zeros(frame - length), _rise(length - fall), _rise(fall)[::-1]])


def synthesis_window(analysis: Doubles, length: int, hop: int) -> Doubles:
    """The window over the last `length` samples with which `analysis` overlap-adds to one, by way of a Hann."""
    product = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    phase = np.arange(length) % hop
    product /= np.bincount(phase, product)[phase]
    window = np.zeros_like(analysis)
    window[-length:] = product / analysis[-length:]
    return window
