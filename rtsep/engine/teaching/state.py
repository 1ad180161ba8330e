"""What the teacher keeps.

There are two takes, so that the next player can begin while the last is fitted. A fit takes less time than the
shortest take that is worth one, so no take ever has to wait.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.dsp.bands import FRAME_LAGS, WINDOW_SECONDS
from rtsep.engine.jit.compiler import inlined
from rtsep.engine.jit.record import Record
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.jit.state_table import State
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.take import COLUMNS, Take, make_take
from rtsep.engine.sources.template_fit import TemplateFit, make_template_fit
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.reports import TakeReport

SHORTEST_SECONDS = 2.0  # of playing
SETTLING_SECONDS = WINDOW_SECONDS + FRAME_LAGS[-1]  # until V holds nothing from before the take


class Activity(Record):
    recording_strip: int  # or NONE
    fitting_strip: int  # or NONE
    recording_take: int  # which of the two; the other is fitted
    undo_is_due: bool  # as soon as the fit ends
    input_peak: float
    take_rms: float  # of its loudest step
    take_seconds: float


@dataclass(frozen=True)
class Teacher(State):
    now: Activity
    paused: Ints  # (1,): set while another thread has the takes and the fit
    was_on: Ints  # (strips,): `learn`, when it was last looked at
    takes: tuple[Take, Take]
    template_fit: TemplateFit
    reports: Sequence[TakeReport]  # for each strip
    heard_notes: Floats  # (strips, 128): seconds of each MIDI note in the latest take


def make_teacher(strips: int) -> Teacher:
    takes = (make_take(COLUMNS), make_take(COLUMNS))
    return Teacher(
        now=Activity.one(recording_strip=NONE, fitting_strip=NONE),
        paused=np.zeros(1, np.int64),
        was_on=np.zeros(strips, np.int64),
        takes=takes,
        template_fit=make_template_fit(takes[0], trusts_name=False),
        reports=TakeReport.rows(strips),
        heard_notes=aligned_zeros(strips, 128),
    )


def restart_take(teacher: Teacher) -> None:
    if (strip := int(teacher.now.recording_strip)) != NONE:
        teacher.now.recording_strip, teacher.was_on[strip], teacher.reports[strip].state = NONE, False, reports.IDLE


@inlined
def conclude(teacher: Teacher, strip: int, state: int) -> None:
    if strip != teacher.now.recording_strip:  # or its next take has begun
        teacher.reports[strip].state = state
        teacher.reports[strip].outcomes += 1
