"""The whole streaming engine: its mean cost, and how evenly that falls on short calls."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import soxr

import rtsep
from rtsep.arrays import Doubles, Floats
from tools.speed.music import RATE, SECONDS, ensemble, panned
from tools.speed.timing import Row, duration, share_of

_PASSES = 3
_BLOCK, _SHORT_BLOCK = 512, 64


def engine() -> Iterator[Row]:
    for players, latency in ((4, "normal"), (4, "lowest"), (4, "low"), (4, "high"), (2, "normal"), (8, "normal")):
        mixture, model = ensemble(players)
        yield _real_time(f"Engine, {players} learned sources, `{latency}`", mixture, model=model, latency=latency)
    mixture, model = ensemble(4)
    yield _real_time("Engine, 4 learned sources, unrefined", mixture, model=model, settings={"refine": False})
    yield _real_time("Engine, no options", mixture)
    mono = _call_times(mixture, RATE, _BLOCK, model=model).sum()
    for name, samples in (("stereo", panned(4)), ("two equal channels", np.stack([mixture, mixture], axis=1))):
        seconds = _call_times(samples, RATE, _BLOCK, model=model, inputs=2).sum()
        work = f"Engine, 4 learned sources, {name}"
        yield Row(work, duration(seconds), f"mono: {duration(mono)}", seconds / mono, "{} × the cost")


def calls() -> Iterator[Row]:
    mixture, model = ensemble(4)
    for rate, latency in ((RATE, "normal"), (RATE, "lowest"), (2 * RATE, "normal")):
        times = _call_times(soxr.resample(mixture, RATE, rate), rate, _SHORT_BLOCK, model=model, latency=latency)
        work = f"Calls of {_SHORT_BLOCK} frames, {rate // 1000} kHz, `{latency}`: 99.9th percentile"
        yield share_of(work, float(np.quantile(times, 0.999)), "a call", _SHORT_BLOCK / rate)


def _real_time(work: str, mixture: Floats, **options: Any) -> Row:
    seconds = float(_call_times(mixture, RATE, _BLOCK, **options).sum())
    return Row(work, duration(seconds), f"the music: {duration(SECONDS)}", SECONDS / seconds, "{} × real time")


def _call_times(mixture: Floats, rate: int, frames: int, **options: Any) -> Doubles:
    """Each call's CPU time. It does the same work in every pass, so its least is free of the machine's pauses."""
    processor, starts = rtsep.Processor(rate, **options), range(0, len(mixture), frames)
    times = np.empty((_PASSES, len(starts)))
    for row in times:
        processor.reset()
        for call, start in enumerate(starts):
            began = time.thread_time()
            processor.process(mixture[start : start + frames])
            row[call] = time.thread_time() - began
    return times.min(axis=0)
