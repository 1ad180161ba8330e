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
from rtsep.engine.sources import study as studying
from rtsep.engine.sources.kinds import Kind, stated_kinds
from rtsep.engine.sources.model import Model
from rtsep.engine.sources.model_file import MAX_STORED_SOURCES
from rtsep.engine.sources.profile import note_kind_in, source_of
from rtsep.engine.sources.source import Source, check_names
from rtsep.engine.sources.study import SHORTEST_SECONDS, advance_study, make_study
from rtsep.engine.sources.take import Take, hear, is_clipped, make_take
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


def learn(clips: Mapping[str, Any], sample_rate: int, *, kinds: Mapping[str, str] | None = None) -> Model:
    """Learn each source from some 10 s of it alone, played over the range it will use.

    Args:
        clips: For each source's name, one clip, or a list of them. Stereo ones, (frames, 2), also give its place.
        sample_rate: Of every clip, in hertz.
        kinds: For any of the names, "melodic" (one note at a time), "chordal", "percussive", or a factory
            instrument. Otherwise a name such as "lead vocals" gives the kind, or else it is judged from the clip.

    Only the playing is learned, not the room's noise in the rests. Warns when a clip is clipped or holds little
    playing; raises `RtsepError` when it holds next to none, or only mains hum.
    """
    return Model(tuple(lesson.source for lesson in lessons(clips, sample_rate, kinds)))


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
    study = make_study(take, trusts_name=True)
    profile, found = study.profile[0], study.found
    profile["highest_hz"] = sample_rate / 2
    if stated:
        note_kind_in(profile, *stated)
    advance_study(study, take, math.inf)
    advance_study(study, take, 1.0)  # it now knows which columns it will learn from
    if found[studying.HUMS] and found[studying.PLAYING_SECONDS] < 2 * SHORTEST_SECONDS and not _NOISE_NAME.search(name):
        raise RtsepError(f"The clip of {name} is mains hum, and nobody plays. To learn the hum itself, name it noise.")
    _check_length(name, float(profile["seconds"]), float(found[studying.AUDIBLE_SECONDS]))
    advance_study(study, take, math.inf)
    source = source_of(profile, name, study.fit.W.reshape(-1, len(FRAME_LAGS), BANDS), study.notes, study.place)
    notes = float(found[studying.LOWEST_NOTE]), float(found[studying.HIGHEST_NOTE])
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
        take.clipping[:] = 0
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
