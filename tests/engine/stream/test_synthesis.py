"""RTISI-LA as a stream runs it, with `relaxation` and `from_newest`, against NumPy that is given the same masks."""

import numpy as np
import pytest

from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.windows import synthesis_window
from rtsep.engine.stream.engine import Engine

RATE, HOPS = 8000, 60
RELAXATION = 0.3


def obvious_rtisi(mixture, masks, analysis, synthesis, hop, lookahead, iterations):
    """The newest frame stands in for every open one. Each frame has a mask to start from, and a gain to aim at."""
    length, start = len(analysis), len(analysis) + lookahead * hop
    mixture = np.pad(mixture, (start, 0))
    stems, weight = np.zeros((masks.shape[2], len(mixture))), np.full(len(mixture), 1e-12)
    played = (analysis * synthesis)[synthesis > 0]
    parts = {}  # what the frame that ends at each sample adds to the stems

    def move_toward(Y, end, share):
        heard = np.fft.irfft(Y) / np.maximum(analysis, 1e-12)
        for age in range(lookahead + 1):
            last = end - age * hop
            change = share * (played * heard[:, : length - age * hop][:, -len(played) :] - parts.get(last, 0))
            parts[last] = parts.get(last, 0) + change
            stems[:, last - len(played) : last] += change

    for end in range(start, len(played), -hop):
        weight[end - len(played) : end] += played
    for end, (mask, gain) in zip(range(start + hop, len(mixture) + 1, hop), masks, strict=True):
        frame = slice(end - length, end)
        weight[end - len(played) : end] += played
        X = np.fft.rfft(mixture[frame] * analysis)
        move_toward(mask * X, end, 1)
        for _ in range(iterations):
            Y = gain * abs(X) * np.exp(1j * np.angle(np.fft.rfft(stems[:, frame] / weight[frame] * analysis)))
            Y += gain / gain.sum(axis=0) * (X - Y.sum(axis=0))
            move_toward(Y, end, RELAXATION)
    return stems[:, start:]


def error_db(estimate, truth):
    return 10 * np.log10(np.sum((estimate - truth[:, : estimate.shape[1]]) ** 2) / np.sum(estimate**2))


@pytest.mark.parametrize("latency", ["lowest", "low", "normal", "high"])
def test_the_stems_are_one_relaxed_iteration_from_the_mixture_s_phase(latency):
    engine = Engine(RATE, Settings(latency=latency, sources=("cello", "flute")))
    timing, analysis = engine.stream.timing, engine.stream.played_window.astype(float)
    hop, due, time = timing.hop, timing.synthesis_due, np.arange((HOPS + 1) * timing.hop) / RATE
    mixture = sum(np.sin(2 * np.pi * n * hz * time * (1 + time / 20)) / n for hz in (131, 415) for n in range(1, 8))
    mixture = (mixture / 10 + np.random.default_rng(0).normal(0, 0.01, len(time))).astype(np.float32)

    stems, masks, masking = [], [], engine.stream.masking
    for block in np.split(mixture, np.arange(1, HOPS + 1) * hop + due)[:-1]:  # each ends as a frame is synthesised
        stems.append(engine.separate(block[:, None])[:, :, 0])
        masks.append(np.array([masking.by_bin, masking.gains], float)[..., : len(analysis) // 2 + 1])
    stems = np.vstack(stems)[engine.latency :].T

    given = mixture[: HOPS * hop], np.array(masks), analysis, synthesis_window(analysis, timing.span, hop), hop
    assert error_db(stems, obvious_rtisi(*given, timing.lookahead, iterations=1)) < -100
    assert error_db(stems, obvious_rtisi(*given, timing.lookahead, iterations=0)) > -60
