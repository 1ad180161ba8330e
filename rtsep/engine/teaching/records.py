"""A strip's lesson as a row of floats, which a DAW saves in its session. It does not depend on the sample rate."""

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.engine.dsp.bands import BANDS
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.pitch.detector import FAMILIES
from rtsep.engine.sources.library import ITS_OWN, commit, free_row, store_templates
from rtsep.engine.sources.profile import NONE, PERCUSSIVE, Profile
from rtsep.engine.sources.source import INSTRUMENTS, KINDS, LESSON_ANCHOR_WEIGHT, LESSON_MAX_SHIFT, LESSON_TEMPLATES
from rtsep.engine.sources.take import COLUMN_SIZE
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.lessons import taught_as_now
from rtsep.engine.teaching.state import Teacher
from rtsep.engine.teaching.teacher import fit_ahead

VERSION = 1
# The bounds of the first values. An empty record starts with 0. The notes, the place and the templates follow.
_HEAD = (
    (VERSION, VERSION),
    (NONE, FIRST_INSTRUMENT + len(INSTRUMENTS) - 1),  # where `instrument` stood when it was taught, unless at "own"
    (0, len(KINDS) - 1),
    (NONE, len(FAMILIES) - 1),
    (0, 2 ** len(FAMILIES) - 1),
    (NONE, len(INSTRUMENTS) - 1),  # label
    (0, 1),  # has a place
    (0, 127),  # low
    (0, 127),  # high
    (0, 1),  # reverberance
    (400, 1_000_000),  # highest_hz
    (0, 1_000_000),  # seconds
)
_NOTES = 16
_COVARIANCE = _NOTES + LESSON_TEMPLATES
_TEMPLATES = _COVARIANCE + 3 * BANDS
RECORD_SIZE = _TEMPLATES + LESSON_TEMPLATES * COLUMN_SIZE


@kernel
def export_lesson(stream: Stream, strip: int, record: Floats) -> None:
    library, source = stream.library, stream.library.strip_sources[strip]
    zero(record[:_NOTES])
    if source.lesson != NONE:
        own = library.profiles[source.lesson]
        templates, notes = library.templates[own.pool][own.first :], library.notes[own.pool][own.first :]
        _write(record, source.taught_as, own, templates, notes, library.covariances[source.lesson])


@inner
def export_unfinished_take(teacher: Teacher, stream: Stream, strips: Doubles, records: Floats) -> None:
    """Into its strip's record, as the lesson that it would give if it ended now. The teacher must be paused."""
    strip, fit = fit_ahead(teacher, stream, strips), teacher.template_fit
    if strip != NONE:
        taught_as = taught_as_now(stream.library, strips, strip)
        _write(records[strip], taught_as, fit.profile[0], fit.nmf.W, fit.notes, fit.covariance)


@inner
def _write(record: Floats, taught_as: int, own: Profile, templates: Floats, notes: Floats, covariance: Floats) -> None:
    instrument = NONE if taught_as == ITS_OWN else taught_as + FIRST_INSTRUMENT
    record[0], record[1], record[2], record[3] = VERSION, instrument, own.kind, own.family
    record[4], record[5], record[6], record[7] = own.families, own.label, own.has_covariance, own.low
    record[8], record[9], record[10], record[11] = own.high, own.reverberance, own.highest_hz, own.seconds
    copy(notes, record[_NOTES:_COVARIANCE])
    copy(covariance, record[_COVARIANCE:_TEMPLATES])
    copy(templates, record[_TEMPLATES:RECORD_SIZE])


@kernel
def import_lesson(teacher: Teacher, stream: Stream, strip: int, record: Floats) -> bool:
    """An empty record leaves the strip untaught. One with any value out of bounds changes nothing, and gives False."""
    library, fit = stream.library, teacher.template_fit
    if record[0] != 0 and not _is_sound(record):
        return False
    if teacher.now.fitting_strip != NONE:  # its profile is needed here
        teacher.reports[teacher.now.fitting_strip].state, teacher.now.fitting_strip = reports.IDLE, NONE
    teacher.now.undo_is_due, lesson, taught_as = False, NONE, ITS_OWN
    if record[0] != 0:
        new = fit.profile[0]
        taught_as = max(int(record[1]), OWN) - FIRST_INSTRUMENT
        new.kind, new.family, new.families = record[2], record[3], record[4]
        new.label, new.has_covariance, new.low, new.high = record[5], record[6], record[7], record[8]
        new.reverberance, new.highest_hz, new.seconds = record[9], record[10], record[11]
        new.max_shift, new.anchor_weight = LESSON_MAX_SHIFT * (new.kind != PERCUSSIVE), LESSON_ANCHOR_WEIGHT
        new.hints = library.named[strip].hints
        notes = record[_NOTES:_COVARIANCE]
        covariance = record[_COVARIANCE:_TEMPLATES]
        lesson = free_row(library, strip)
        store_templates(library, lesson, fit.profile, record[_TEMPLATES:], notes, covariance)
    commit(library, strip, lesson, taught_as, False)
    return True


@inner
def _is_sound(record: Floats) -> bool:
    """NaN fails every comparison."""
    is_sound = np.bool_(len(record) == RECORD_SIZE)
    for n in range(len(_HEAD) if is_sound else 0):
        is_sound &= _HEAD[n][0] <= record[n] <= _HEAD[n][1]
    for band in range(BANDS if is_sound else 0):
        x, y, z = record[_COVARIANCE + 3 * band], record[_COVARIANCE + 3 * band + 1], record[_COVARIANCE + 3 * band + 2]
        is_sound &= x * x + y * y + z * z <= 1.001
    for template in range(LESSON_TEMPLATES if is_sound else 0):
        total = np.float32(0)
        for value in record[_TEMPLATES + template * COLUMN_SIZE :][:COLUMN_SIZE]:
            is_sound, total = is_sound & (value >= 0), total + value
        is_sound &= 0.99 < total < 1.01 and 0 <= record[_NOTES + template] <= 127
    return bool(is_sound)
