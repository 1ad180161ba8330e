"""The clips that `rtsep learn` is given: NAME=FILE, or NAME=FILE@START-END."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import soxr

from rtsep.arrays import Floats
from rtsep.cli.options import split_assignment
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.files.reading import open_audio, to_mono
from rtsep.samples import checked_rate

MAX_CLIP_SECONDS = 600

_TIME = r"(?:\d+:){0,2}(?:\d+\.?\d*|\.\d+)"
_RANGE = re.compile(rf"(?P<start>{_TIME})?-(?P<stop>{_TIME})?", re.ASCII)


class Take(NamedTuple):
    source: str
    samples: Floats  # (frames,), or (frames, 2) if in stereo
    sample_rate: int


class Clip(NamedTuple):
    source: str
    path: Path
    start: float = 0.0
    stop: float | None = None


def parse_clip(word: str) -> Clip:
    source, file = split_assignment(
        word, "rtsep learn", "NAME=FILE, such as violin=violin.wav (or names alone, with --live)"
    )
    file = os.path.expanduser(file)  # noqa: PTH111 (not every shell expands ~ after =)
    name, at, times = file.rpartition("@")
    if not at or os.path.exists(file):  # noqa: PTH110
        return Clip(source, Path(file))
    if not (found := _RANGE.fullmatch(times)):
        if os.path.exists(name):  # noqa: PTH110
            raise RtsepError(f"{times!r} is not a time range. Give START-END, such as {name}@12-22 or @1:05-1:15.5.")
        return Clip(source, Path(file))
    start, stop = _seconds(found["start"] or "0"), _seconds(found["stop"]) if found["stop"] else None
    if stop is not None and stop <= start:
        raise RtsepError(f"The range {times} of {name} ends before it starts. Give START-END.")
    return Clip(source, Path(name), start, stop)


def at_one_rate(takes: Sequence[Take]) -> tuple[dict[str, list[Floats]], int]:
    """Each source's takes at the lowest of all rates: above that, the model would know only some of them."""
    rate = min(take.sample_rate for take in takes)
    audio: dict[str, list[Floats]] = {take.source: [] for take in takes}
    for source, samples, own_rate in takes:
        audio[source].append(samples if own_rate == rate else soxr.resample(samples, own_rate, rate))
    return audio, rate


def read_clip(clip: Clip) -> Take:
    with open_audio(clip.path) as reader:
        rate = checked_rate(reader.sample_rate)
        longest = clip.start + MAX_CLIP_SECONDS
        samples = reader.read(clip.start, min(clip.stop or longest, longest))
    seconds = len(samples) / rate
    if not len(samples):
        raise RtsepError(f"{reader.name} has no audio in the range from {clip.start:g} s. Give one inside the file.")
    if seconds >= MAX_CLIP_SECONDS:
        advice = f"Only {MAX_CLIP_SECONDS} s of {reader.name} are used. Choose the best part with @START-END."
        warnings.warn(advice, RtsepWarning, stacklevel=2)
    elif clip.stop and clip.start + seconds < clip.stop - 0.01:
        advice = f"{reader.name} ends at {clip.start + seconds:.1f} s, before the range does."
        warnings.warn(advice, RtsepWarning, stacklevel=2)
    return Take(clip.source, samples if samples.shape[1] == 2 else to_mono(samples), rate)


def _seconds(time: str) -> float:
    seconds = sum(float(part) * 60**place for place, part in enumerate(reversed(time.split(":"))))
    return min(seconds, 1e9)  # enough digits would make it infinite
