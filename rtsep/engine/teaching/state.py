"""What the teacher keeps.

There are two takes, so that the next player can begin while the last is studied. A study takes less time than the
shortest take that is worth one, so no take ever has to wait.
"""

from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import FRAME_LAGS, WINDOW_SECONDS
from rtsep.engine.jit.compiler import inlined
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.sources.library import Library
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.study import Study, make_study
from rtsep.engine.sources.take import Take, make_take
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.reports import OUTCOMES, STATE
from rtsep.engine.teaching.shelving import History, make_history

SHORTEST_SECONDS = 2.0  # of playing
SETTLING_SECONDS = WINDOW_SECONDS + FRAME_LAGS[-1]  # until V holds nothing from before the take
LISTENER, STUDENT, RECORDING = range(3)  # Teacher.busy: two strips or NONE, and the take that is the listener's
INPUT_PEAK, TAKE_RMS, TAKE_SECONDS = range(3)  # Teacher.levels; the RMS is that of the loudest step

_COLUMNS = 640  # 15 s, after which a take is thinned


@dataclass(frozen=True)
class Teacher(State):
    busy: Ints
    levels: Doubles
    paused: Ints  # (1,): set while another thread has the takes and the study
    undo_is_due: Ints  # (1,): as soon as the study ends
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
        paused=np.zeros(1, np.int64),
        undo_is_due=np.zeros(1, np.int64),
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


@inlined
def conclude(teacher: Teacher, strip: int, state: int) -> None:
    if strip != teacher.busy[LISTENER]:  # or its next take has begun
        teacher.reports[strip, STATE] = state
        teacher.reports[strip, OUTCOMES] += 1
