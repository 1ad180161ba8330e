"""Following the `learn` and `undo` controls: recording a take, having it studied, and giving the strip the result.

There are two takes, so that the next player can begin while the last is studied. A study takes less time than the
shortest take that is worth one, so no take ever has to wait.
"""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.dsp.bands import FRAME_LAGS, PITCHES, WINDOW_SECONDS
from rtsep.jit.compiler import inlined, inner
from rtsep.jit.memory import copy, zero
from rtsep.jit.shared_kernels import by_symbol
from rtsep.jit.simd import aligned_zeros
from rtsep.jit.state import State
from rtsep.mixer.controls import ADD_TAKES, INSTRUMENT, LEARN, UNDO
from rtsep.notes.detector import ANY, DRUMS
from rtsep.sources import study as studying
from rtsep.sources.library import Library
from rtsep.sources.profile import NONE, PERCUSSIVE
from rtsep.sources.ranges import note_at
from rtsep.sources.study import STAGE, Study, make_study
from rtsep.sources.take import EARLIER_ROWS, LEVEL, Take, hear, make_take, start_take
from rtsep.stream.hop import is_playing
from rtsep.stream.space import HEARD
from rtsep.stream.state import Stream
from rtsep.teaching import reports
from rtsep.teaching.reports import OUTCOMES, SECONDS, STATE
from rtsep.teaching.shelving import History, make_history, shelve

STUDY_SYMBOL = "rtsep_study"
SHORTEST_SECONDS = 2.0  # of playing
TILES_A_SECOND = 1400  # of study: the longest take then needs 1.3 s
LISTENER, STUDENT, RECORDING = range(3)  # Teacher.busy: two strips or NONE, and the take that is the listener's
INPUT_PEAK, TAKE_RMS, TAKE_SECONDS = range(3)  # Teacher.levels; the RMS is that of the loudest step

_advance_study = by_symbol(STUDY_SYMBOL)  # so that it is compiled once, for this and for `rtsep.learn`
_COLUMNS = 640  # 15 s, after which a take is thinned
_SETTLING_SECONDS = WINDOW_SECONDS + FRAME_LAGS[-1]  # until V holds nothing from before the take
_SILENT_RMS, _NOISY_ABOVE = 1e-4, 0.5  # the last: the noise's power, as a share of all
_CLEAR_LOGIT = 2.0


@dataclass(frozen=True)
class Teacher(State):
    busy: Ints
    levels: Doubles
    was_on: Ints  # (strips,): `learn`, when it was last looked at
    takes: tuple[Take, Take]
    study: Study
    reports: Doubles  # (strips, columns)
    heard_notes: Floats  # (strips, 128): seconds of each MIDI note in the latest take
    changes: Ints  # (1,): grows whenever a strip's own source does
    taught_as: Ints  # (strips,): where `instrument` stood when the strip was taught, if that was not "own"
    history: History


def make_teacher(library: Library) -> Teacher:
    strips, takes = len(library.own), (make_take(_COLUMNS), make_take(_COLUMNS))
    return Teacher(
        busy=np.array([NONE, NONE, 0], np.int64),
        levels=np.zeros(3),
        was_on=np.zeros(strips, np.int64),
        takes=takes,
        study=make_study(takes[0], trusts_name=False),
        reports=np.zeros((strips, len(reports.COLUMNS))),
        heard_notes=aligned_zeros(strips, 128),
        changes=np.zeros(1, np.int64),
        taught_as=np.full(strips, NONE, np.int64),
        history=make_history(library),
    )


def restart_take(teacher: Teacher) -> None:
    if (strip := teacher.busy[LISTENER]) != NONE:
        teacher.busy[LISTENER], teacher.was_on[strip], teacher.reports[strip, STATE] = NONE, False, reports.IDLE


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
            _undo(teacher, library, strips, strip)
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
    if teacher.levels[TAKE_SECONDS] < _SETTLING_SECONDS:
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
def think(teacher: Teacher, library: Library, strips: Doubles, seconds: float) -> None:
    """Do as much of the study as is due in so many seconds."""
    strip, study, history = teacher.busy[STUDENT], teacher.study, teacher.history
    _advance_study((study, teacher.takes[1 - teacher.busy[RECORDING]], TILES_A_SECOND * seconds))
    report, found = teacher.reports[strip], study.found
    if study.progress[STAGE] == studying.SIFTED:
        playing, audible = found[studying.PLAYING_SECONDS], found[studying.AUDIBLE_SECONDS]
        is_short = playing < SHORTEST_SECONDS - _SETTLING_SECONDS
        if is_short or found[studying.NOISE_SHARE] > _NOISY_ABOVE:
            is_noisy = not is_short or audible > 2 * playing
            _conclude(teacher, strip, reports.NOISY if is_noisy else reports.SHORT)
        report[SECONDS] = playing
    elif study.progress[STAGE] == studying.DONE:
        copy(library.own[strip], history.own[strip])
        history.can_undo[strip], history.taught_as[strip] = True, teacher.taught_as[strip]
        shelve(library, strip, study.profile, study.fit.W, study.notes, study.place)
        if strips[strip, INSTRUMENT] != OWN:
            teacher.taught_as[strip], strips[strip, INSTRUMENT] = strips[strip, INSTRUMENT], OWN
        library.chosen[strip], is_pitched = OWN - FIRST_INSTRUMENT, study.profile[0].kind != PERCUSSIVE
        report[reports.LOW_NOTE] = found[studying.LOWEST_NOTE] * is_pitched
        report[reports.HIGH_NOTE] = found[studying.HIGHEST_NOTE] * is_pitched
        teacher.changes[0] += 1
        _conclude(teacher, strip, reports.LEARNED)


@inner
def _end_take(teacher: Teacher, stream: Stream, strips: Doubles) -> None:
    busy, strip = teacher.busy, teacher.busy[LISTENER]
    busy[LISTENER], strips[strip, LEARN] = NONE, 0
    if teacher.levels[TAKE_SECONDS] < SHORTEST_SECONDS or busy[STUDENT] != NONE:
        teacher.reports[strip, STATE] = reports.SHORT
        teacher.reports[strip, OUTCOMES] += 1
    elif teacher.levels[TAKE_RMS] < _SILENT_RMS:
        _conclude(teacher, strip, reports.SILENT)
    else:
        _brief_study(teacher, stream.library, strips[strip], strip, teacher.takes[busy[RECORDING]])
        teacher.study.profile[0].highest_hz = stream.timing.step / stream.step_seconds / 2
        busy[STUDENT], busy[RECORDING], teacher.reports[strip, STATE] = strip, 1 - busy[RECORDING], reports.STUDYING


@inner
def _brief_study(teacher: Teacher, library: Library, controls: Doubles, strip: int, take: Take) -> None:
    """Tell it what the strip is said to be, and give the take the templates that it adds to."""
    profile, row, named = teacher.study.profile[0], library.own[strip, 0], library.named[strip]
    own, is_learned = library.profiles[row], row != NONE and library.profiles[row].learned != 0
    label = int(controls[INSTRUMENT]) - FIRST_INSTRUMENT
    adds = is_learned and controls[ADD_TAKES] != 0 and label < 0
    label = label if label >= 0 else named.label if named.label != NONE or not is_learned else own.label
    like = library.profiles[row if adds else label]
    profile.label, profile.hints, profile.seconds = label, named.hints, own.seconds * adds
    profile.kind, profile.family, profile.families = (
        like.kind if adds or label != NONE else NONE,
        like.family,
        like.families,
    )
    profile.low, profile.high = (0.0, 127.0) if adds else (like.low, like.high)
    count = min(own.count, EARLIER_ROWS) * adds
    for earlier in range(count):
        copy(
            library.templates[own.pool][own.first + earlier * own.count // count], take.columns[earlier - EARLIER_ROWS]
        )
        take.features[LEVEL, earlier - EARLIER_ROWS] = 1
    zero(teacher.study.progress)


@inner
def _undo(teacher: Teacher, library: Library, strips: Doubles, strip: int) -> None:
    """A take that is still being played starts again, and one that is being studied is dropped."""
    history = teacher.history
    if strip == teacher.busy[LISTENER] or not (strip == teacher.busy[STUDENT] or history.can_undo[strip]):
        return
    if strip != teacher.busy[STUDENT]:
        copy(history.own[strip], library.own[strip])
        if teacher.taught_as[strip] != history.taught_as[strip] and teacher.taught_as[strip] != NONE:
            strips[strip, INSTRUMENT], teacher.taught_as[strip] = teacher.taught_as[strip], history.taught_as[strip]
        history.can_undo[strip] = False
        teacher.changes[0] += 1
    _conclude(teacher, strip, reports.UNDONE)


@inlined
def _conclude(teacher: Teacher, strip: int, state: int) -> None:
    if strip == teacher.busy[STUDENT]:
        teacher.busy[STUDENT] = NONE
    if strip != teacher.busy[LISTENER]:  # or its next take has begun
        teacher.reports[strip, STATE] = state
        teacher.reports[strip, OUTCOMES] += 1
