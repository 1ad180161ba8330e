"""From a finished take to the strip's new source: having it studied a little at a time, and undoing the result."""

from rtsep.arrays import Doubles
from rtsep.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.jit.compiler import inner
from rtsep.jit.memory import copy, zero
from rtsep.jit.shared_kernels import by_symbol
from rtsep.mixer.controls import ADD_TAKES, INSTRUMENT
from rtsep.sources import study as studying
from rtsep.sources.library import Library
from rtsep.sources.profile import NONE, PERCUSSIVE
from rtsep.sources.study import STAGE
from rtsep.sources.take import EARLIER_ROWS, LEVEL, Take
from rtsep.teaching import reports
from rtsep.teaching.reports import SECONDS
from rtsep.teaching.shelving import shelve
from rtsep.teaching.state import LISTENER, RECORDING, SETTLING_SECONDS, SHORTEST_SECONDS, STUDENT, Teacher, conclude

STUDY_SYMBOL = "rtsep_study"
TILES_A_SECOND = 1400  # of study: the longest take then needs 1.3 s

_advance_study = by_symbol(STUDY_SYMBOL)  # so that it is compiled once, for this and for `rtsep.learn`
_NOISY_ABOVE = 0.5  # the noise's power, as a share of all


@inner
def brief_study(teacher: Teacher, library: Library, controls: Doubles, strip: int, take: Take) -> None:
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
def think(teacher: Teacher, library: Library, strips: Doubles, seconds: float) -> None:
    """Do as much of the study as is due in so many seconds."""
    strip, study, history = teacher.busy[STUDENT], teacher.study, teacher.history
    _advance_study((study, teacher.takes[1 - teacher.busy[RECORDING]], TILES_A_SECOND * seconds))
    report, found = teacher.reports[strip], study.found
    if study.progress[STAGE] == studying.SIFTED:
        playing, audible = found[studying.PLAYING_SECONDS], found[studying.AUDIBLE_SECONDS]
        is_short = playing < SHORTEST_SECONDS - SETTLING_SECONDS
        if is_short or found[studying.NOISE_SHARE] > _NOISY_ABOVE:
            is_noisy = not is_short or audible > 2 * playing
            conclude(teacher, strip, reports.NOISY if is_noisy else reports.SHORT)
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
        conclude(teacher, strip, reports.LEARNED)


@inner
def undo(teacher: Teacher, library: Library, strips: Doubles, strip: int) -> None:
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
    conclude(teacher, strip, reports.UNDONE)
