"""Soundcheck: learning each source from clips of it alone."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import BANDS, FRAME_LAGS
from rtsep.engine.dsp.framing import clip_steps
from rtsep.engine.dsp.stereo import find_stokes
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.pitch.detector import detect, note_detector
from rtsep.engine.pitch.names import note_name
from rtsep.engine.samples import as_samples, checked_rate
from rtsep.engine.sources.kinds import Kind, stated_kinds
from rtsep.engine.sources.profile import note_kind_in, source_of
from rtsep.engine.sources.source import MAX_STORED_SOURCES, Source, check_names
from rtsep.engine.sources.take import Take, hear, is_clipped, make_take
from rtsep.engine.sources.template_fit import SHORTEST_SECONDS, advance_fit, make_template_fit
from rtsep.errors import RtsepError, RtsepWarning

ENOUGH_SECONDS = 4.0
_MOST_COLUMNS = 3000
_SILENT_PEAK = 1e-5
_NOISE_NAME = re.compile(r"noise|buzz|hiss|(?<![a-z])(hum|mains|room)(?![a-z])", re.IGNORECASE)


class Lesson(NamedTuple):
    source: Source
    seconds: float  # of playing
    notes: tuple[float, float] | None  # the lowest and the highest, if it has pitch

    def __str__(self) -> str:
        kind = {"percussive": "percussive", "chordal": "pitched, chords"}.get(
            self.source.kind, "pitched, one note at a time"
        )
        notes = " to ".join(dict.fromkeys(map(note_name, self.notes or ())))
        return f"{self.source.name}: {kind}; {self.seconds:.1f} s of playing" + f", covering {notes}" * bool(notes)


def lessons(clips: Mapping[str, Any], sample_rate: int, kinds: Mapping[str, str] | None) -> list[Lesson]:
    rate = checked_rate(sample_rate)
    if not isinstance(clips, Mapping) or not 1 <= len(clips) <= MAX_STORED_SOURCES:
        raise RtsepError(f"A model holds from 1 to {MAX_STORED_SOURCES} sources: give each a name and its clips.")
    check_names(list(clips))
    stated = stated_kinds(list(clips), {} if kinds is None else kinds)
    return [learn_source(name, _as_clips(audio), rate, stated[name]) for name, audio in clips.items()]


def _as_clips(audio: Any) -> list[Floats]:
    several = isinstance(audio, list | tuple) and len(audio) > 0 and np.ndim(audio[0]) > 0
    clips = [np.nan_to_num(as_samples(clip), nan=0, posinf=0, neginf=0) for clip in (audio if several else [audio])]
    return [clip.mean(axis=1) if clip.ndim == 2 and clip.shape[1] != 2 else clip for clip in clips]


def learn_source(name: str, clips: list[Floats], sample_rate: int, stated: Kind | None) -> Lesson:
    """`clips` are mono or stereo. With no `stated` kind, it is judged from them."""
    take = _take_of(name, _usable(name, clips), sample_rate)
    fit = make_template_fit(take, trusts_name=True)
    profile, found = fit.profile[0], fit.found
    profile["highest_hz"] = sample_rate / 2
    if stated:
        note_kind_in(profile, *stated)
    advance_fit(fit, take, math.inf)
    advance_fit(fit, take, 1.0)  # it now knows which columns it will learn from
    if found.hums and found.playing_seconds < 2 * SHORTEST_SECONDS and not _NOISE_NAME.search(name):
        raise RtsepError(f"The clip of {name} is mains hum, and nobody plays. To learn the hum itself, name it noise.")
    _check_length(name, float(profile["seconds"]), float(found.audible_seconds))
    advance_fit(fit, take, math.inf)
    source = source_of(profile, name, fit.nmf.W.reshape(-1, len(FRAME_LAGS), BANDS), fit.notes, fit.covariance)
    notes = float(found.lowest_note), float(found.highest_note)
    return Lesson(source, float(profile["seconds"]), None if source.percussive else notes)


def _take_of(name: str, clips: list[Floats], sample_rate: int) -> Take:
    take, detector, stokes = make_take(_MOST_COLUMNS), note_detector(), aligned_zeros(4, BANDS)
    any_is_clipped = False
    for clip in clips:
        is_stereo, by_bin = clip.ndim == 2, None
        for framer in clip_steps(clip / abs(clip).max(), sample_rate):
            detect(detector, framer.V)
            if is_stereo:
                by_bin = aligned_zeros(4, framer.fourier.bins) if by_bin is None else by_bin
                find_stokes(framer, by_bin, stokes)
            hear(take, framer, detector.logits, stokes[: 4 * is_stereo], framer.hop, framer.hop / sample_rate)
        any_is_clipped |= is_clipped(take)
        take.clipping.peak = take.clipping.flat_samples = take.clipping.samples = 0
    if any_is_clipped:
        advice = f"A clip of {name} is clipped, so its distortion is learned too. Record it at a lower gain."
        warnings.warn(advice, RtsepWarning, stacklevel=4)
    return take


def _usable(name: str, clips: list[Floats]) -> list[Floats]:
    heard = [clip for clip in clips if len(clip) and np.ptp(clip, axis=0).max() > 2 * _SILENT_PEAK]
    if not heard:
        raise RtsepError(f"The clip of {name} is silent. Give some 10 s of it playing alone.")
    if len(heard) < len(clips):
        warnings.warn(f"A clip of {name} is silent, and was left out.", RtsepWarning, stacklevel=4)
    return heard


def _check_length(name: str, playing: float, audible: float) -> None:
    """Both are in seconds."""
    found = f"{playing:.1f} s of playing" + (f", and {audible - playing:.0f} s of noise" * (audible - playing > 1))
    if playing < SHORTEST_SECONDS:
        raise RtsepError(f"The clip of {name} is too short: {found}. Give some 10 s of it alone.")
    if playing < ENOUGH_SECONDS:
        warnings.warn(f"The clip of {name} is short: {found}. Some 10 s separates better.", RtsepWarning, stacklevel=4)
