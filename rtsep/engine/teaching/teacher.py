"""Following the `learn` and `undo` controls, and recording the takes."""

from rtsep.arrays import Doubles
from rtsep.engine.config.control_table import FIRST_INSTRUMENT
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.mixer.controls import INSTRUMENT, LEARN, UNDO
from rtsep.engine.pitch.detector import ANY, DRUMS
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.ranges import note_at
from rtsep.engine.sources.take import copy_take, hear, start_take
from rtsep.engine.stream.hop import is_playing
from rtsep.engine.stream.space import HEARD
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.lessons import advance, brief_study, think, undo
from rtsep.engine.teaching.reports import SECONDS, STATE
from rtsep.engine.teaching.state import (
    LISTENER,
    RECORDING,
    SETTLING_SECONDS,
    SHORTEST_SECONDS,
    STUDENT,
    TAKE_RMS,
    TAKE_SECONDS,
    Teacher,
    conclude,
)

_SILENT_RMS = 1e-4
_CLEAR_LOGIT = 2.0


@inner
def follow_controls(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    """Switching one strip's `learn` on ends another's take."""
    busy, library = teacher.busy, stream.library
    if teacher.paused[0]:
        return
    for strip in range(len(strips)):
        is_on = strips[strip, LEARN] != 0
        starts = is_on and not teacher.was_on[strip]
        if busy[LISTENER] != NONE and (starts or (strip == busy[LISTENER] and not is_on)):
            _end_take(teacher, stream, strips)
        if strips[strip, UNDO]:
            if strip != busy[LISTENER]:  # or its take starts again
                undo(teacher, library, strips, strip)
            starts, strips[strip, UNDO] = starts or strip == busy[LISTENER], 0
        if starts:
            busy[LISTENER], teacher.levels[TAKE_RMS], teacher.levels[TAKE_SECONDS] = strip, 0, 0
            teacher.reports[strip, STATE], teacher.reports[strip, SECONDS] = reports.LISTENING, 0
            zero(teacher.heard_notes[strip])
            start_take(teacher.takes[busy[RECORDING]])
        teacher.was_on[strip] = is_on
        library.chosen[strip] = int(strips[strip, INSTRUMENT]) - FIRST_INSTRUMENT
    stream.cast.alone[0] = busy[LISTENER]


@inner
def record(teacher: Teacher, stream: Stream, seconds: float) -> None:
    """After each step of the note detector, which lasts so many seconds."""
    strip, logits = teacher.busy[LISTENER], stream.detector.logits
    if teacher.paused[0]:
        return
    teacher.levels[TAKE_SECONDS] += seconds
    if teacher.levels[TAKE_SECONDS] < SETTLING_SECONDS:
        return
    teacher.levels[TAKE_RMS] = max(teacher.levels[TAKE_RMS], stream.levels[strip])
    stokes = stream.space.stokes[: 4 * stream.space.active[HEARD]]
    frames = stream.timing.step * stream.timing.substeps
    hear(teacher.takes[teacher.busy[RECORDING]], stream.framer, logits, stokes, frames, seconds)
    if is_playing(stream.loudness):
        is_music = logits[DRUMS, PITCHES // 2] > 0
        for pitch in range(1, PITCHES - 1):
            if max(logits[ANY, pitch - 1], logits[ANY, pitch + 1], _CLEAR_LOGIT) < logits[ANY, pitch]:
                teacher.heard_notes[strip, round(note_at(pitch))] += seconds
                is_music = True
        teacher.reports[strip, SECONDS] += seconds * is_music


@kernel
def finish_study(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    """Between blocks: follow the controls, and learn at once a take that has ended."""
    follow_controls(teacher, stream, strips)
    while teacher.busy[STUDENT] != NONE:
        think(teacher, stream.library, strips, 1.0)


@inner
def study_ahead(teacher: Teacher, stream: Stream, strips: Doubles) -> int:
    """Study the unfinished take as if it ended now. Returns the strip whose lesson the study then holds, or NONE.

    Another thread may do this while the teacher is paused: a take that is being played goes on, and no strip changes.
    """
    busy, strip = teacher.busy, teacher.busy[STUDENT]
    if strip == NONE and busy[LISTENER] != NONE and _first_verdict(teacher) == reports.STUDYING:
        strip = busy[LISTENER]
        copy_take(teacher.takes[busy[RECORDING]], teacher.takes[1 - busy[RECORDING]])
        brief_study(teacher, stream, strips[strip], strip)
    state = reports.IDLE if strip == NONE or teacher.undo_is_due[0] else reports.STUDYING
    while state == reports.STUDYING:
        state = advance(teacher, 1.0)
    return int(strip) if state == reports.LEARNED else NONE


@inner
def _end_take(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    busy, strip, state = teacher.busy, teacher.busy[LISTENER], _first_verdict(teacher)
    busy[LISTENER], strips[strip, LEARN] = NONE, 0
    if state == reports.STUDYING:
        busy[STUDENT], busy[RECORDING], teacher.reports[strip, STATE] = strip, 1 - busy[RECORDING], state
        brief_study(teacher, stream, strips[strip], strip)
    else:
        conclude(teacher, strip, state)


@inner
def _first_verdict(teacher: Teacher) -> int:
    """STUDYING, if the take that is being played is worth it."""
    if teacher.levels[TAKE_SECONDS] < SHORTEST_SECONDS or teacher.busy[STUDENT] != NONE:
        return reports.SHORT
    return reports.SILENT if teacher.levels[TAKE_RMS] < _SILENT_RMS else reports.STUDYING
