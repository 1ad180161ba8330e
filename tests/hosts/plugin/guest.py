"""A flute that joins bass and drums, and teaching it to a plugin's spare strip."""

import functools

import numpy as np
import soxr

import rtsep
from rtsep.cli.synth import piece

RATE = 48000
SETTINGS = {"sources": ["bass", "drums"], "spare": 1}

_SOLO, _DUET = (0.5, 6.5), (9, 12)  # seconds of the piece
_parts = functools.cache(piece.parts)


@functools.cache
def _part(name, seconds, rate):
    excerpt = _parts()[name][slice(*(round(each * piece.SAMPLE_RATE) for each in seconds))]
    return soxr.resample(excerpt, piece.SAMPLE_RATE, rate).astype(np.float32)


def solo():
    return _part("high", _SOLO, RATE)


def duet(rate=RATE):
    return sum(_part(name, _DUET, rate) for name in ("bass", "drums", "high"))


def teach(plugin, take=None, outcome="learned"):
    plugin.set(spare1_learn=1)
    plugin.process(solo() if take is None else take)
    plugin.set(spare1_learn=0)
    plugin.process(np.zeros(2 * RATE, np.float32))
    assert plugin.get("spare1_status") == outcome


def sounds(plugin):
    """Whether the spare strip has a share, after a second."""
    return np.abs(plugin.process(duet()[:RATE])[-1000:, -1]).max() > 1e-9


def guest_db(output, rate=RATE):
    """The spare strip's signal-to-distortion ratio in the duet."""
    stem, true = output[rtsep.Separator(rate).latency :, -1], _part("high", _DUET, rate)
    return 10 * np.log10(np.sum(true**2) / np.sum((stem - true[: len(stem)]) ** 2))
