"""Warning of outputs that are too loud for their format, with the master gain that would avoid it."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.formats import Encoding
from rtsep.files.reading import open_audio

_ROUNDING = 1.001  # of a full-scale input
_SAFE_LOSSY_PEAK = 0.25  # no codec overshoots by 12 dB, so a quieter file is not decoded to see
_LOSSY_MARGIN_DB = 1.5  # at another level a lossy codec rounds differently, and its highest peak moves


class Levels:
    """The peaks of outputs that share a master fader."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.excess_db = 0.0  # of the worst output

    def check(self, name: str, file: Path | None, chosen: Encoding, peak: float) -> None:
        """`peak` is that of the samples that `file` was encoded from."""
        codec = chosen.codec
        if codec.depths or file is None:
            if peak > _ROUNDING:
                fate = "is intact, but will clip in a player" if chosen.depth == "float" else "was clipped"
                self._add(f"{name} peaks {_decibels(peak):.1f} dB over full scale and {fate}.", _decibels(peak))
        elif peak > _SAFE_LOSSY_PEAK:
            limiting, decoded = max(peak / codec.limiter, 1), _decoded_peak(file)
            if limiting > _ROUNDING:
                fault = f"{name} is too loud for the {codec.name} encoder, which turned it down by up to"
                fault += f" {_decibels(limiting):.1f} dB."
            elif decoded > _ROUNDING:
                fault = f"{name} decodes to {_decibels(decoded):.1f} dB over full scale, and will clip in a player."
            else:
                return
            self._add(fault, _decibels(max(limiting, decoded)) + _LOSSY_MARGIN_DB)

    def _add(self, fault: str, excess_db: float) -> None:
        self.faults.append(fault)
        self.excess_db = max(self.excess_db, excess_db)


@contextmanager
def level_warnings(master_db: float | None = 0.0) -> Iterator[Levels]:
    """Warn at the end, with one remedy for all the outputs. `master_db` is None where automation may move it."""
    yield (levels := Levels())
    if master_db is None:
        remedy = f"Lower the master by {levels.excess_db:.1f} dB, in the automation too if that moves it."
    else:
        remedy = f"--gain master={np.floor(round(10 * (master_db - levels.excess_db), 6)) / 10:.1f} avoids that."
    for fault in levels.faults:
        warnings.warn(f"{fault} {remedy}", RtsepWarning, stacklevel=3)


def _decoded_peak(file: Path) -> float:
    try:
        with open_audio(file) as reader:
            return max(float(np.abs(block).max()) for block in reader.blocks())
    except RtsepError:  # a few frames of AAC may decode to nothing
        return 0


def _decibels(ratio: float) -> float:
    """Rounded up to a tenth."""
    return math.ceil(200 * math.log10(ratio)) / 10
