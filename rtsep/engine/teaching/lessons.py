"""From a finished take to the strip's new source: having it studied a little at a time, and undoing the result."""

from rtsep.arrays import Doubles
from rtsep.engine.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.memory import copy, zero
from rtsep.engine.jit.shared_kernels import by_symbol
from rtsep.engine.mixer.controls import ADD_TAKES, INSTRUMENT
from rtsep.engine.sources import study as studying
from rtsep.engine.sources.library import Library
from rtsep.engine.sources.profile import NONE, PERCUSSIVE
from rtsep.engine.sources.study import STAGE, Study
from rtsep.engine.sources.take import EARLIER_ROWS, LEVEL, is_clipped
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.reports import SECONDS, STATE
from rtsep.engine.teaching.shelving import shelve
from rtsep.engine.teaching.state import (
    LISTENER,
    RECORDING,
    SETTLING_SECONDS,
    SHORTEST_SECONDS,
    STUDENT,
    Teacher,
    conclude,
)

STUDY_SYMBOL = "rtsep_study"
TILES_A_SECOND = 1400  # of study: the longest take then needs 1.3 s

_advance_study = by_symbol(STUDY_SYMBOL)  # so that it is compiled once, for this and for `rtsep.learn`
_NOISY_ABOVE = 0.5  # the noise's power, as a share of all


@inner
def brief_study(teacher: Teacher, stream: Stream, controls: Doubles, strip: int) -> None:
    """Tell it what the strip is said to be, and give the take that is not recording the templates that it adds to."""
    library, take = stream.library, teacher.takes[1 - teacher.busy[RECORDING]]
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
    profile.highest_hz = stream.timing.step / stream.step_seconds / 2
    count = min(own.count, EARLIER_ROWS) * adds
    for earlier in range(count):
        copy(
            library.templates[own.pool][own.first + earlier * own.count // count], take.columns[earlier - EARLIER_ROWS]
        )
        take.features[LEVEL, earlier - EARLIER_ROWS] = 1
    zero(teacher.study.progress)


@inner
def advance(teacher: Teacher, seconds: float) -> int:
    """Do as much of the study as is due in so many seconds, and return the take's state. No strip changes."""
    study, take = teacher.study, teacher.takes[1 - teacher.busy[RECORDING]]
    if _state_of(study) == reports.STUDYING:
        _advance_study((study, take, TILES_A_SECOND * seconds))
    return _state_of(study)


@inner
def _state_of(study: Study) -> int:
    stage, found = study.progress[STAGE], study.found
    playing, audible = found[studying.PLAYING_SECONDS], found[studying.AUDIBLE_SECONDS]
    if stage >= studying.SIFTED and playing < SHORTEST_SECONDS - SETTLING_SECONDS:
        return reports.NOISY if audible > 2 * playing else reports.SHORT
    if stage >= studying.SIFTED and found[studying.NOISE_SHARE] > _NOISY_ABOVE:
        return reports.NOISY
    return reports.LEARNED if stage == studying.DONE else reports.STUDYING


@inner
def think(teacher: Teacher, library: Library, strips: Doubles, seconds: float) -> None:
    """Go on with the study, and when it ends, give the strip its lesson or say why not."""
    strip, study, history = teacher.busy[STUDENT], teacher.study, teacher.history
    state = reports.STUDYING if teacher.paused[0] else advance(teacher, seconds)
    if state == reports.STUDYING:
        return
    report, found = teacher.reports[strip], study.found
    if strip != teacher.busy[LISTENER]:
        report[SECONDS] = found[studying.PLAYING_SECONDS]
    is_undone, teacher.undo_is_due[0] = teacher.undo_is_due[0] != 0, 0
    if state == reports.LEARNED:
        copy(library.own[strip], history.own[strip])
        history.next_undo[strip], history.taught_as[strip] = reports.UNDONE, teacher.taught_as[strip]
        shelve(library, strip, study.profile, study.fit.W, study.notes, study.place)
        if strips[strip, INSTRUMENT] != OWN:
            teacher.taught_as[strip], strips[strip, INSTRUMENT] = strips[strip, INSTRUMENT], OWN
        is_pitched = study.profile[0].kind != PERCUSSIVE
        report[reports.LOW_NOTE] = found[studying.LOWEST_NOTE] * is_pitched
        report[reports.HIGH_NOTE] = found[studying.HIGHEST_NOTE] * is_pitched
        teacher.changes[0] += 1
        if is_undone:
            state = _swap_with_history(teacher, library, strips, strip)
        elif is_clipped(teacher.takes[1 - teacher.busy[RECORDING]]):
            state = reports.CLIPPED
        library.chosen[strip] = int(strips[strip, INSTRUMENT]) - FIRST_INSTRUMENT
    elif is_undone:
        state = reports.DISMISSED
    teacher.busy[STUDENT] = NONE
    conclude(teacher, strip, state)


@inner
def undo(teacher: Teacher, library: Library, strips: Doubles, strip: int) -> None:
    """Take back the last thing that happened to a strip which is not listening: a take, refused or not, or an undo."""
    is_student, state = strip == teacher.busy[STUDENT], teacher.reports[strip, STATE]
    if state in (reports.SILENT, reports.NOISY, reports.SHORT):
        conclude(teacher, strip, reports.STUDYING if is_student else reports.DISMISSED)
    elif is_student:  # the study goes on, so that there is a lesson to bring back
        teacher.undo_is_due[0] = not teacher.undo_is_due[0]
    elif teacher.history.next_undo[strip] != reports.IDLE:
        conclude(teacher, strip, _swap_with_history(teacher, library, strips, strip))


@inner
def _swap_with_history(teacher: Teacher, library: Library, strips: Doubles, strip: int) -> int:
    """Returns UNDONE or REDONE. The instrument moves too, if the take had moved it."""
    history, taught_as = teacher.history, teacher.taught_as[strip]
    state = history.next_undo[strip]
    for texture in range(library.own.shape[1]):
        library.own[strip, texture], history.own[strip, texture] = (
            history.own[strip, texture],
            library.own[strip, texture],
        )
    if taught_as != history.taught_as[strip] and (state == reports.REDONE or taught_as != NONE):
        strips[strip, INSTRUMENT] = OWN if state == reports.REDONE else taught_as
        teacher.taught_as[strip] = history.taught_as[strip]
    history.taught_as[strip] = taught_as
    history.next_undo[strip] = reports.UNDONE if state == reports.REDONE else reports.REDONE
    teacher.changes[0] += 1
    return int(state)
