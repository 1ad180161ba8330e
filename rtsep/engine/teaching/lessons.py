"""From a finished take to the strip's new source: fitting its templates a little at a time, and undoing the result."""

from numba import boolean

from rtsep.arrays import Doubles
from rtsep.engine.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.engine.jit.compiler import inlined, inner
from rtsep.engine.jit.memory import copy
from rtsep.engine.mixer.controls import ADD_TAKES, INSTRUMENT
from rtsep.engine.sources.library import Library, commit, free_row, own_row, select, store_templates, undo
from rtsep.engine.sources.profile import NONE, PERCUSSIVE
from rtsep.engine.sources.take import EARLIER_ROWS, LEVEL, is_clipped
from rtsep.engine.sources.template_fit import DONE, SIFTED, TILES_A_SECOND, TemplateFit, run_fit
from rtsep.engine.stream.state import Stream
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.state import SETTLING_SECONDS, SHORTEST_SECONDS, Teacher, conclude

_NOISY_ABOVE = 0.5  # the noise's power, as a share of all


@inner
def prepare_fit(teacher: Teacher, stream: Stream, controls: Doubles, strip: int) -> None:
    """Tell it what the strip is said to be, and give the take that is not recording the templates that it adds to."""
    library, take = stream.library, teacher.takes[1 - teacher.now.recording_take]
    profile, row, named = teacher.template_fit.profile[0], own_row(library, strip, 0), library.named[strip]
    own, is_learned = library.profiles[row], row != NONE and library.profiles[row].learned != 0
    label = int(controls[INSTRUMENT]) - FIRST_INSTRUMENT
    adds = is_learned and controls[ADD_TAKES] != 0 and label < 0
    label = label if label >= 0 else named.label if named.label != NONE or not is_learned else own.label
    like = library.profiles[row if adds else label]
    profile.label, profile.hints, profile.seconds = label, named.hints, own.seconds * adds
    profile.kind = like.kind if adds or label != NONE else NONE
    profile.family = like.family
    profile.families = like.families
    profile.low, profile.high = (0.0, 127.0) if adds else (like.low, like.high)
    profile.highest_hz = stream.timing.step / stream.step_seconds / 2
    count = min(own.count, EARLIER_ROWS) * adds
    for earlier in range(count):
        copy(
            library.templates[own.pool][own.first + earlier * own.count // count], take.columns[earlier - EARLIER_ROWS]
        )
        take.features[LEVEL, earlier - EARLIER_ROWS] = 1
    progress = teacher.template_fit.progress
    progress.stage = progress.passes_done = progress.position = 0


@inner
def advance(teacher: Teacher, seconds: float) -> int:
    """Do as much of the fit as is due in so many seconds, and return the take's state. No strip changes."""
    fit, take = teacher.template_fit, teacher.takes[1 - teacher.now.recording_take]
    if _state_of(fit) == reports.STUDYING:
        run_fit((fit, take, TILES_A_SECOND * seconds))
    return _state_of(fit)


@inner
def _state_of(fit: TemplateFit) -> int:
    stage, found = fit.progress.stage, fit.found
    playing, audible = found.playing_seconds, found.audible_seconds
    if stage >= SIFTED and playing < SHORTEST_SECONDS - SETTLING_SECONDS:
        return reports.NOISY if audible > 2 * playing else reports.SHORT
    if stage >= SIFTED and found.noise_share > _NOISY_ABOVE:
        return reports.NOISY
    return reports.LEARNED if stage == DONE else reports.STUDYING


@inner
def advance_lesson(teacher: Teacher, library: Library, strips: Doubles, seconds: float) -> None:
    """Go on with the fit, and when it ends, give the strip its lesson or say why not."""
    now, fit = teacher.now, teacher.template_fit
    strip, state = now.fitting_strip, reports.STUDYING if teacher.paused[0] else advance(teacher, seconds)
    if state == reports.STUDYING:
        return
    report, found = teacher.reports[strip], fit.found
    if strip != now.recording_strip:
        report.seconds = found.playing_seconds
    is_undone, now.undo_is_due = now.undo_is_due, False
    if state == reports.LEARNED:
        lesson = free_row(library, strip)
        store_templates(library, lesson, fit.profile, fit.nmf.W, fit.notes, fit.covariance)
        commit(library, strip, lesson, taught_as_now(library, strips, strip), True)
        strips[strip, INSTRUMENT] = OWN
        follow_instrument(library, strips, strip)
        is_pitched = fit.profile[0].kind != PERCUSSIVE
        report.low_note, report.high_note = found.lowest_note * is_pitched, found.highest_note * is_pitched
        if is_undone:
            state = _undo_lesson(library, strips, strip)
        elif is_clipped(teacher.takes[1 - now.recording_take]):
            state = reports.CLIPPED
    elif is_undone:
        state = reports.DISMISSED
    now.fitting_strip = NONE
    conclude(teacher, strip, state)


@inlined
def follow_instrument(library: Library, strips: Doubles, strip: int) -> None:
    select(library, strip, int(strips[strip, INSTRUMENT]) - FIRST_INSTRUMENT, boolean(False))


@inlined
def taught_as_now(library: Library, strips: Doubles, strip: int) -> int:
    """For a lesson that the strip gets now."""
    instrument = int(strips[strip, INSTRUMENT])
    return library.strip_sources[strip].taught_as if instrument == OWN else instrument - FIRST_INSTRUMENT


@inner
def take_back(teacher: Teacher, library: Library, strips: Doubles, strip: int) -> None:
    """Undo the last thing that happened to a strip which is not listening: a take, refused or not, or an undo."""
    is_fitting, state = strip == teacher.now.fitting_strip, teacher.reports[strip].state
    if state in (reports.SILENT, reports.NOISY, reports.SHORT):
        conclude(teacher, strip, reports.STUDYING if is_fitting else reports.DISMISSED)
    elif is_fitting:  # the fit goes on, so that there is a lesson to bring back
        teacher.now.undo_is_due = not teacher.now.undo_is_due
    elif library.strip_sources[strip].can_undo:
        conclude(teacher, strip, _undo_lesson(library, strips, strip))


@inner
def _undo_lesson(library: Library, strips: Doubles, strip: int) -> int:
    source = library.strip_sources[strip]
    if undo(library, strip):
        strips[strip, INSTRUMENT] = source.chosen + FIRST_INSTRUMENT
    return reports.UNDONE if source.is_undone else reports.REDONE
