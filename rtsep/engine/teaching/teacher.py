"""Following the `learn` and `undo` controls, and recording the takes."""

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.dsp.bands import BANDS, PITCHES
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.mixer.controls import LEARN, UNDO
from rtsep.engine.pitch.detector import ANY, DRUMS
from rtsep.engine.sources.pitch import likeliest_note
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.ranges import note_at
from rtsep.engine.sources.take import copy_take, hear, start_take
from rtsep.engine.stream.hop import is_playing
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.lessons import advance, advance_lesson, follow_instrument, prepare_fit, take_back
from rtsep.engine.teaching.state import SETTLING_SECONDS, SHORTEST_SECONDS, Teacher, conclude

_SILENT_RMS = 1e-4
_CLEAR_LOGIT = 2.0


@inner
def follow_controls(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    """Switching one strip's `learn` on ends another's take."""
    now, library = teacher.now, stream.library
    if teacher.paused[0]:
        return
    for strip in range(len(strips)):
        is_on = strips[strip, LEARN] != 0
        starts = is_on and not teacher.was_on[strip]
        if now.recording_strip != NONE and (starts or (strip == now.recording_strip and not is_on)):
            _end_take(teacher, stream, strips)
        if strips[strip, UNDO]:
            if strip != now.recording_strip:  # or its take starts again
                take_back(teacher, library, strips, strip)
            starts, strips[strip, UNDO] = starts or strip == now.recording_strip, 0
        if starts:
            now.recording_strip, now.take_rms, now.take_seconds = strip, 0, 0
            teacher.reports[strip].state, teacher.reports[strip].seconds = reports.LISTENING, 0
            zero(teacher.heard_notes[strip])
            start_take(teacher.takes[now.recording_take])
        teacher.was_on[strip] = is_on
        follow_instrument(library, strips, strip)
    stream.strips.alone[0] = now.recording_strip


@inner
def record(teacher: Teacher, stream: Stream, seconds: float) -> None:
    """After each step of the note detector, which lasts so many seconds."""
    strip, logits = teacher.now.recording_strip, stream.detector.logits
    if teacher.paused[0]:
        return
    teacher.now.take_seconds += seconds
    if teacher.now.take_seconds < SETTLING_SECONDS:
        return
    teacher.now.take_rms = max(teacher.now.take_rms, stream.levels[strip])
    stokes = stream.space.stokes[: 4 * stream.space.is_stereo[0]]
    frames = stream.timing.step * stream.timing.substeps
    hear(teacher.takes[teacher.now.recording_take], stream.framer, logits, stokes, frames, seconds)
    if is_playing(stream.loudness):
        is_music, fit = logits[DRUMS, PITCHES // 2] > 0, teacher.template_fit
        for band in range(BANDS):
            fit.roots[band] = np.sqrt(stream.framer.V[0, band])
        note = likeliest_note(fit.combs, fit.roots)  # as the fit will name it: the detector also hears strong harmonics
        for pitch in range(1, PITCHES - 1):
            if max(logits[ANY, pitch - 1], logits[ANY, pitch + 1], _CLEAR_LOGIT) < logits[ANY, pitch]:
                teacher.heard_notes[strip, round(note)] += seconds * (abs(note_at(pitch) - note) < 0.5)
                is_music = True
        teacher.reports[strip].seconds += seconds * is_music


@kernel
def finish_fit(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    """Between blocks: follow the controls, and learn at once a take that has ended."""
    follow_controls(teacher, stream, strips)
    while teacher.now.fitting_strip != NONE:
        advance_lesson(teacher, stream.library, strips, 1.0)


@inner
def fit_ahead(teacher: Teacher, stream: Stream, strips: Doubles) -> int:
    """Fit the unfinished take as if it ended now. Returns the strip whose lesson the fit then holds, or NONE.

    Another thread may do this while the teacher is paused: a take that is being played goes on, and no strip changes.
    """
    now, strip = teacher.now, teacher.now.fitting_strip
    if strip == NONE and now.recording_strip != NONE and _first_verdict(teacher) == reports.STUDYING:
        strip = now.recording_strip
        copy_take(teacher.takes[now.recording_take], teacher.takes[1 - now.recording_take])
        prepare_fit(teacher, stream, strips[strip], strip)
    state = reports.IDLE if strip == NONE or teacher.now.undo_is_due else reports.STUDYING
    while state == reports.STUDYING:
        state = advance(teacher, 1.0)
    return int(strip) if state == reports.LEARNED else NONE


@inner
def _end_take(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    now, strip, state = teacher.now, teacher.now.recording_strip, _first_verdict(teacher)
    now.recording_strip, strips[strip, LEARN] = NONE, 0
    if state == reports.STUDYING:
        now.fitting_strip, now.recording_take, teacher.reports[strip].state = strip, 1 - now.recording_take, state
        prepare_fit(teacher, stream, strips[strip], strip)
    else:
        conclude(teacher, strip, state)


@inner
def _first_verdict(teacher: Teacher) -> int:
    """STUDYING, if the take that is being played is worth it."""
    if teacher.now.take_seconds < SHORTEST_SECONDS or teacher.now.fitting_strip != NONE:
        return reports.SHORT
    return reports.SILENT if teacher.now.take_rms < _SILENT_RMS else reports.STUDYING
