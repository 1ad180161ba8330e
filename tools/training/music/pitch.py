"""Measuring the pitch of recordings, with Praat. These are the labels that the note detector learns from."""

from typing import NamedTuple

import numpy as np
import parselmouth

from rtsep.arrays import Floats, Ints
from tools.training.music import CONTROL_RATE, RATE


class Phrase(NamedTuple):
    name: str
    audio: Floats
    pitch: Floats  # MIDI notes at the control rate; 0 where it is not voiced
    pulses: Ints  # the sample of each glottal pulse


def steady_note(audio: Floats) -> float | None:
    """The MIDI note of a recording of one, or None if it is not clear."""
    track = parselmouth.Sound(audio[:RATE], RATE).to_pitch(0.05, pitch_floor=28, pitch_ceiling=2300)
    notes = _notes(track.selected_array["frequency"])
    note = np.median(notes[notes > 0]) if notes.any() else 0
    return float(note) if note and np.mean(abs(notes - note) < 0.5) > 0.6 else None


def analyse_phrase(name: str, audio: Floats) -> Phrase:
    sound = parselmouth.Sound(audio, RATE)
    track = sound.to_pitch(0.01, pitch_floor=70, pitch_ceiling=900)
    points = parselmouth.praat.call([sound, track], "To PointProcess (cc)")
    has_pulses = parselmouth.praat.call(points, "Get number of points") > 0
    pulses = parselmouth.praat.call(points, "To Matrix").values[0] if has_pulses else np.zeros(1)
    notes, times = (
        _notes(track.selected_array["frequency"]),
        np.arange(len(audio) * CONTROL_RATE // RATE) / CONTROL_RATE,
    )
    voiced = np.interp(times, track.xs(), notes > 0, left=0, right=0) > 0.99
    pitch = np.interp(times, track.xs(), notes) * voiced
    return Phrase(name, audio / audio.std(), pitch.astype(np.float32), (pulses * RATE).astype(np.int64))


def _notes(hertz: Floats) -> Floats:
    return np.where(hertz > 0, 69 + 12 * np.log2(np.maximum(hertz, 1) / 440), 0)
