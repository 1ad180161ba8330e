"""Soundcheck: learning each source from clips of it alone."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.dsp.bands import STEP_SECONDS
from rtsep.dsp.framing import clip_columns
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.notes.names import note_name
from rtsep.notes.summary import sounding, summarise
from rtsep.samples import as_samples, checked_rate
from rtsep.sources.kinds import Kind, is_unpitched, judged_kind, stated_kinds
from rtsep.sources.model import Model
from rtsep.sources.model_file import MAX_STORED_SOURCES
from rtsep.sources.pitch import estimate_notes
from rtsep.sources.place import find_place
from rtsep.sources.playing import is_playing
from rtsep.sources.reverberance import reverberance
from rtsep.sources.source import Source, check_names
from rtsep.sources.templates import find_templates

TEMPLATES = 32
REACH = 12  # bands
HOLD = 0.5
SHORTEST_SECONDS, ENOUGH_SECONDS = 0.5, 4.0
_MARGIN = 4  # semitones: a soundcheck seldom shows the whole range
_MOST_COLUMNS = 6000
_SILENT_PEAK = 1e-5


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
    playing; raises `RtsepError` when it holds next to none.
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
    whole = _columns(name, clips, sample_rate)
    audible = sounding(whole)
    stride = max(-(-len(audible) // _MOST_COLUMNS), 1)
    audible = audible[::stride]
    columns = audible[is_playing(audible)] if len(audible) and not (stated and stated.kind == "percussive") else audible
    if stated is None and (len(columns) * stride * STEP_SECONDS < SHORTEST_SECONDS or is_unpitched(summarise(columns))):
        columns = audible  # this may be the very noise that the user wants to mute
    seconds = len(columns) * stride * STEP_SECONDS
    _check_length(name, seconds, len(audible) * stride * STEP_SECONDS)
    W, H = find_templates(columns[::2], TEMPLATES)
    notes = estimate_notes(W.sum(axis=1))
    lowest, low, high, highest = np.percentile(notes, [2, 15, 85, 98], weights=H.sum(axis=0), method="inverted_cdf")
    kind, families = stated or judged_kind(summarise(columns), high)
    source = Source(
        name=name,
        kind=kind,
        templates=W,
        notes=np.zeros(len(W), np.float32),
        reach=0,
        hold=HOLD,
        highest_hz=sample_rate / 2,
        learned=True,
        families=families,
        reverberance=reverberance(whole),
        place=find_place(clips, sample_rate),
    )
    if source.percussive:
        return Lesson(source, seconds, None)
    pitched = replace(source, notes=notes, reach=REACH, low_note=float(low - _MARGIN), high_note=float(high + _MARGIN))
    return Lesson(pitched, seconds, (float(lowest), float(highest)))


def _columns(name: str, clips: list[Floats], sample_rate: int) -> Floats:
    heard = [clip for clip in clips if len(clip) and np.ptp(clip, axis=0).max() > 2 * _SILENT_PEAK]
    if not heard:
        raise RtsepError(f"The clip of {name} is silent. Give some 10 s of it playing alone.")
    if len(heard) < len(clips):
        warnings.warn(f"A clip of {name} is silent, and was left out.", RtsepWarning, stacklevel=4)
    if any(_is_clipped(clip) for clip in heard):
        advice = f"A clip of {name} is clipped, so its distortion is learned too. Record it at a lower gain."
        warnings.warn(advice, RtsepWarning, stacklevel=4)
    return np.concatenate([clip_columns(clip / abs(clip).max(), sample_rate) for clip in heard])


def _check_length(name: str, playing: float, audible: float) -> None:
    """Both are in seconds."""
    found = f"{playing:.1f} s of playing" + (f", and {audible - playing:.0f} s of noise" * (audible - playing > 1))
    if playing < SHORTEST_SECONDS:
        raise RtsepError(f"The clip of {name} is too short: {found}. Give some 10 s of it alone.")
    if playing < ENOUGH_SECONDS:
        warnings.warn(f"The clip of {name} is short: {found}. Some 10 s separates better.", RtsepWarning, stacklevel=4)


def _is_clipped(clip: Floats) -> bool:
    """Runs of equal samples at the peak, wherever that is: a clipped recording may have been turned down since."""
    flat = (abs(clip[2:]) >= 0.999 * abs(clip).max()) & (clip[2:] == clip[1:-1]) & (clip[2:] == clip[:-2])
    return bool(flat.mean() > 5e-4) if len(flat) else False
