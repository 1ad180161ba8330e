"""Asymmetric windows: fine frequency resolution at a short delay (after Mauler and Martin, 2007)."""

import numpy as np

from rtsep.arrays import Doubles


def _rise(samples: int) -> Doubles:
    return np.sin(np.pi / 2 * (np.arange(samples) + 0.5) / samples)


def analysis_window(length: int, fall: int, frame: int) -> Doubles:
    """A slow rise and a fall over the last `fall` samples, `length` in all, at the end of a frame of zeros."""
    return np.concatenate([np.zeros(frame - length), _rise(length - fall), _rise(fall)[::-1]])


def with_raised_past(analysis: Doubles, span: int, gain: float) -> Doubles:
    """Louder by `gain` before the `span` samples that are played.

    A mask is a filter that reaches as far into the future as into the past. At the end of a frame the future is
    missing, which halves its effect on a steady partial. The past can stand in for some of it.
    """
    spans_back = np.arange(len(analysis))[::-1] / span
    return analysis * (1 + (gain - 1) * np.sin(np.pi / 2 * np.clip(2 * spans_back - 1.5, 0, 1)) ** 2)


def synthesis_window(analysis: Doubles, length: int, hop: int) -> Doubles:
    """The window over the last `length` samples with which `analysis` overlap-adds to one, by way of a Hann."""
    product = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    phase = np.arange(length) % hop
    product /= np.bincount(phase, product)[phase]
    window = np.zeros_like(analysis)
    window[-length:] = product / analysis[-length:]
    return window
