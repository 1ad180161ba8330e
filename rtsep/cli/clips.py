"""The clips that `rtsep learn` is given: NAME=FILE, or NAME=FILE@START-END."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import soxr

from rtsep.arrays import Floats
from rtsep.cli.options import split_assignment
from rtsep.engine.samples import checked_rate
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.audio.reading import open_audio, to_mono
from rtsep.io.excerpts import excerpt_of

MAX_CLIP_SECONDS = 600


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
    return Clip(source, *excerpt_of(os.path.expanduser(file)))  # noqa: PTH111 (not every shell expands ~ after =)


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
