"""The whole streaming engine: its mean cost, and how evenly that falls on short calls."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import soxr

import rtsep
from rtsep.arrays import Doubles, Floats
from tools.speed.music import RATE, SECONDS, ensemble, panned, soundchecks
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


def teaching() -> Iterator[Row]:
    mixture, model = ensemble(4)
    passes = [[_call_times(mixture, RATE, _BLOCK, model=model, spare=spare) for spare in (0, 4)] for _ in range(2)]
    without, idle = np.min(passes, axis=0).sum(axis=1)
    yield Row(
        "Engine, 4 learned sources and 4 idle spares",
        duration(idle),
        f"no spares: {duration(without)}",
        idle / without,
        "{} × the cost",
    )
    for latency in ("normal", "lowest"):
        times = np.min([_lesson_times(mixture, model=model, latency=latency) for _ in range(_PASSES)], axis=0)
        work = f"Calls of {_SHORT_BLOCK} frames, 48 kHz, `{latency}`, in a take and the 2 s after it: 99.9th percentile"
        yield share_of(work, float(np.quantile(times, 0.999)), "a call", _SHORT_BLOCK / RATE)
        yield share_of("The same, the longest", float(times.max()), "a call", _SHORT_BLOCK / RATE)


def _lesson_times(mixture: Floats, **options: Any) -> list[float]:
    """The band plays, its first player is taught again, and the band goes on."""
    processor, take = rtsep.Processor(RATE, **options), next(iter(soundchecks(4).values()))
    processor.process(mixture[: 2 * RATE])
    processor.set(1, learn=True)
    times = _timed(processor, take, _SHORT_BLOCK)
    processor.set(1, learn=False)
    return times + _timed(processor, mixture[2 * RATE : 4 * RATE], _SHORT_BLOCK)


def _timed(processor: rtsep.Processor, audio: Floats, frames: int) -> list[float]:
    times = []
    for start in range(0, len(audio), frames):
        began = time.thread_time()
        processor.process(audio[start : start + frames])
        times.append(time.thread_time() - began)
    return times


def _real_time(work: str, mixture: Floats, **options: Any) -> Row:
    seconds = float(_call_times(mixture, RATE, _BLOCK, **options).sum())
    return Row(work, duration(seconds), f"the music: {duration(SECONDS)}", SECONDS / seconds, "{} × real time")


def _call_times(mixture: Floats, rate: int, frames: int, **options: Any) -> Doubles:
    """Each call's CPU time. It does the same work in every pass, so its least is free of the machine's pauses."""
    processor, times = rtsep.Processor(rate, **options), []
    for _ in range(_PASSES):
        processor.reset()
        times.append(_timed(processor, mixture, frames))
    return np.min(times, axis=0)
