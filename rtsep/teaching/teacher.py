"""Following the `learn` and `undo` controls, and recording the takes."""

from rtsep.arrays import Doubles
from rtsep.config.control_table import FIRST_INSTRUMENT
from rtsep.dsp.bands import PITCHES
from rtsep.jit.compiler import inner
from rtsep.jit.memory import zero
from rtsep.mixer.controls import INSTRUMENT, LEARN, UNDO
from rtsep.notes.detector import ANY, DRUMS
from rtsep.sources.profile import NONE
from rtsep.sources.ranges import note_at
from rtsep.sources.take import hear, start_take
from rtsep.stream.hop import is_playing
from rtsep.stream.space import HEARD
from rtsep.stream.state import Stream
from rtsep.teaching import reports
from rtsep.teaching.lessons import brief_study, undo
from rtsep.teaching.reports import OUTCOMES, SECONDS, STATE
from rtsep.teaching.state import (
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
    for strip in range(len(strips)):
        is_on = strips[strip, LEARN] != 0
        starts = is_on and not teacher.was_on[strip]
        if busy[LISTENER] != NONE and (starts or (strip == busy[LISTENER] and not is_on)):
            _end_take(teacher, stream, strips)
        if strips[strip, UNDO]:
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
    teacher.levels[TAKE_SECONDS] += seconds
    if teacher.levels[TAKE_SECONDS] < SETTLING_SECONDS:
        return
    teacher.levels[TAKE_RMS] = max(teacher.levels[TAKE_RMS], stream.levels[strip])
    stokes = stream.space.stokes[: 4 * stream.space.active[HEARD]]
    hear(teacher.takes[teacher.busy[RECORDING]], stream.framer.V, logits, stokes, seconds)
    if is_playing(stream.loudness):
        is_music = logits[DRUMS, PITCHES // 2] > 0
        for pitch in range(1, PITCHES - 1):
            if max(logits[ANY, pitch - 1], logits[ANY, pitch + 1], _CLEAR_LOGIT) < logits[ANY, pitch]:
                teacher.heard_notes[strip, round(note_at(pitch))] += seconds
                is_music = True
        teacher.reports[strip, SECONDS] += seconds * is_music


@inner
def _end_take(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    busy, strip = teacher.busy, teacher.busy[LISTENER]
    busy[LISTENER], strips[strip, LEARN] = NONE, 0
    if teacher.levels[TAKE_SECONDS] < SHORTEST_SECONDS or busy[STUDENT] != NONE:
        teacher.reports[strip, STATE] = reports.SHORT
        teacher.reports[strip, OUTCOMES] += 1
    elif teacher.levels[TAKE_RMS] < _SILENT_RMS:
        conclude(teacher, strip, reports.SILENT)
    else:
        brief_study(teacher, stream.library, strips[strip], strip, teacher.takes[busy[RECORDING]])
        teacher.study.profile[0].highest_hz = stream.timing.step / stream.step_seconds / 2
        busy[STUDENT], busy[RECORDING], teacher.reports[strip, STATE] = strip, 1 - busy[RECORDING], reports.STUDYING
