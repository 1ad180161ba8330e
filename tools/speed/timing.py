"""Timing, and the rows of the table."""

import importlib
import sys
import time
from collections.abc import Callable
from importlib import metadata
from types import ModuleType
from typing import NamedTuple

import numpy as np

Work = Callable[[], object]

_ROUND_SECONDS = 0.2


class Row(NamedTuple):
    work: str
    ours: str
    beside: str
    result: float
    unit: str  # a format for the result, such as "{} × as fast"

    def cells(self) -> list[str]:
        return [self.work, self.ours, self.beside, self.unit.format(figure(self.result))]


def against(work: str, ours: float, peer: str, theirs: float) -> Row:
    return Row(work, duration(ours), f"{peer}: {duration(theirs)}", theirs / ours, "{} × as fast")


def above_limit(work: str, ours: float, limit: str, least: float) -> Row:
    return Row(work, duration(ours), f"{limit}: {duration(least)}", ours / least, "{} × the time")


def share_of(work: str, ours: float, whole: str, seconds: float) -> Row:
    return Row(work, duration(ours), f"{whole}: {duration(seconds)}", 100 * ours / seconds, "{}% of it")


def best_times(*works: Work, rounds: int = 3) -> list[float]:
    """Each work's shortest CPU time. They take turns, so that a slow spell of the machine favours none of them."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            spent = 0.0
            while spent < _ROUND_SECONDS:
                start = time.process_time()
                work()
                seconds = time.process_time() - start
                best[index], spent = min(best[index], seconds), spent + seconds
    return best


def matrix_product_rate() -> float:
    """This core's float32 operations a second, on the size of square matrix that suits it best."""
    sizes = (256, 512, 1024)
    matrices = [np.random.default_rng(0).random((3, size, size), np.float32) for size in sizes]
    products = [lambda m=m: np.matmul(m[0], m[1], out=m[2]) for m in matrices]
    return max(2 * size**3 / seconds for size, seconds in zip(sizes, best_times(*products, rounds=2), strict=True))


def peer(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        sys.exit(f"{error}. Install the peers: pip install --group benchmark && pip install --no-deps libnmfd")


def named(distribution: str) -> str:
    return f"{distribution} {metadata.version(distribution)}"


def figure(value: float) -> str:
    """Three significant digits, never with an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{figure(seconds * scale)} {unit}"
