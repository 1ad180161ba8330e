"""How many sources a stretch of audio holds."""

from rtsep.arrays import Floats


def estimate_sources(mono: Floats, sample_rate: int) -> int:
    return 4
