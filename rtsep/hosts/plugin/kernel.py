"""From a host's buffers and parameters to the processor. It is compiled only into plugins, so Python cannot call it."""

import math
from typing import Any

from numba import boolean, types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.arrays import Doubles
from rtsep.engine.config.control_table import FIRST_INSTRUMENT, OWN
from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.shared_kernels import by_symbol, symbol_of
from rtsep.engine.mixer.controls import INSTRUMENT, LEARN, MASTER, UNDO
from rtsep.engine.processor import kernel as library
from rtsep.engine.processor.noting import take_notes
from rtsep.engine.processor.upmixing import ALWAYS, IF_EQUAL, NEVER
from rtsep.engine.sources.library import select
from rtsep.engine.teaching.records import export_lesson, export_unfinished_take, import_lesson
from rtsep.engine.teaching.reports import DAMAGED, IDLE, LEARNED, LISTENING, SHOWN_STATES
from rtsep.engine.transcription.ring import CAPACITY
from rtsep.hosts.plugin import slots
from rtsep.hosts.plugin.rig import Rig
from rtsep.hosts.plugin.slots import FIRST_STRIP, MAIN_LINKS, NO_SLOT, SILENT_DB, STRIP_LINKS, STRIP_SIZE, Link

PLAY, PLAY_WITH_NOTES, CLEAR, IMPORT_LESSONS, EXPORT_LESSONS, EXPORT_TAKE = range(6)  # as `Job` in c/plugin.h

_process = by_symbol(library.process)  # the library's own code is linked there, and not compiled a second time
_SHOWN = len(SHOWN_STATES)
_AT_REST = 0.005  # a slider this near 0 is at 0


@intrinsic
def _address_of_notes(_: Any, arguments: Any) -> Any:
    """Of the transcriber's kernel, which the processor calls by address, and which takes these arguments."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, tuple(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, symbol_of(take_notes))
        return builder.ptrtoint(function, context.get_value_type(types.intp))

    return types.intp(arguments), generate


@inner
def process(rig: Rig, job: int, frames: int, channels: int) -> None:
    if job in (PLAY, PLAY_WITH_NOTES):
        _play(rig, frames, channels, job == PLAY_WITH_NOTES)
    elif job == CLEAR:
        library.clear(rig.processor)
    elif job == EXPORT_TAKE:
        export_unfinished_take(
            rig.processor.teacher, rig.processor.stream, rig.processor.mixer.sends.strips, rig.records
        )
    else:
        _exchange_lessons(rig, job == IMPORT_LESSONS)


@inner
def _play(rig: Rig, frames: int, channels: int, sends_notes: bool) -> None:
    """Turn the first frames of `rig.input` into `rig.output`. A mono input is in both rows."""
    state, values = rig.processor, rig.values
    follow_host(rig)
    is_forced = channels == 1 or values[slots.UPMIX] != 0
    state.upmixing.mode = ALWAYS if is_forced else IF_EQUAL if values[slots.AUTO_UPMIX] else NEVER
    state.transcriber.code[0] = _address_of_notes((state.stream, state.transcriber))
    state.transcriber.listening[0] = sends_notes and values[slots.SEND_NOTES] != 0 and values[slots.BYPASS] == 0
    start = state.transcriber.clock[0]
    for n in range(frames):
        rig.block[n, 0], rig.block[n, 1] = rig.input[0, n], rig.input[1, n]
    _process((state, rig.block[:frames], rig.signals[:frames], rig.mix[:frames], rig.stems[:frames]))
    for channel in range(2):
        for n in range(frames):
            rig.output[0, channel, n] = rig.mix[n, channel]
        for source in range(rig.stems.shape[1]):
            for n in range(frames):
                rig.output[1 + source, channel, n] = rig.stems[n, source, channel]
    collect_notes(rig, start, frames)
    take_readings(rig)


@inner
def _exchange_lessons(rig: Rig, is_import: bool) -> None:
    """A record that the processor refuses is emptied, and its strip is then untaught."""
    teacher, stream = rig.processor.teacher, rig.processor.stream
    for strip in range(len(rig.records)):
        record = rig.records[strip]
        if is_import:
            while not import_lesson(teacher, stream, strip, record) and record[0] != 0:
                record[0] = 0
            if teacher.reports[strip].state != LISTENING:
                teacher.reports[strip].state = IDLE
        else:
            export_lesson(stream, strip, record)
        rig.is_taught[strip] = record[0] != 0


@inner
def collect_notes(rig: Rig, start: int, frames: int) -> None:
    """Each goes at the last frame that it was decided from. Those that do not fit wait for the next call."""
    ring = rig.processor.transcriber.ring
    rig.note_count[0] = min(ring.written[0] - rig.notes_read[0], len(rig.notes)) if frames else 0
    for note in rig.notes[: rig.note_count[0]]:
        event = ring.events[rig.notes_read[0] % CAPACITY]
        note[0] = max(event.sent - start - 1, 0)
        is_on = rig.values[FIRST_STRIP + event.strip * STRIP_SIZE + slots.NOTES] != 0
        note[1], note[2], note[3] = event.channel, event.pitch, event.velocity * is_on  # ends always pass
        rig.notes_read[0] += 1


@inner
def take_readings(rig: Rig) -> None:
    for strip in range(rig.stems.shape[1]):
        readings = rig.values[slots.FIRST_STRIP + strip * slots.STRIP_SIZE :]
        readings[slots.LEVEL] = 20 * math.log10(max(rig.processor.mixer.peaks[strip], 1e-9))
        report = rig.processor.teacher.reports[strip]
        at_rest = LEARNED if rig.is_taught[strip] else DAMAGED if rig.is_damaged[strip] else IDLE
        readings[slots.STATUS] = report.state if IDLE < report.state < _SHOWN else at_rest
        if report.state == LISTENING:
            rig.values[slots.HEARD] = report.seconds


@inner
def follow_host(rig: Rig) -> None:
    """From the values that a host gives to the processor's controls.

    A host owns its parameters, and gives them again before every block. So where the processor moves a control by
    itself, as it does in teaching, only a change in the host's value may count.
    """
    sends = rig.processor.mixer.sends
    _follow(MAIN_LINKS, rig.values, sends.main)
    if rig.values[slots.BYPASS]:
        sends.main[MASTER] = 0.0  # as hosts expect of a bypass
    for strip in range(len(sends.strips)):
        first = FIRST_STRIP + strip * STRIP_SIZE
        given, before = rig.values[first:], rig.last_values[first:]
        _follow(STRIP_LINKS, given, sends.strips[strip])
        _follow_instrument(rig, strip, given[slots.INSTRUMENT], before[slots.INSTRUMENT])
        _follow_gestures(sends.strips, strip, given, before)
    for slot in range(len(rig.values)):
        rig.last_values[slot] = rig.values[slot]


@inner
def _follow(links: tuple[Link, ...], given: Doubles, controls: Doubles) -> None:
    for slot, column, is_fader, auto in links:
        if is_fader and not given[slot] > SILENT_DB:
            controls[column] = -math.inf
        elif auto != NO_SLOT and given[auto] and abs(given[slot]) < _AT_REST:
            controls[column] = math.nan
        else:
            controls[column] = given[slot]


@inner
def _follow_instrument(rig: Rig, strip: int, given: float, before: float) -> None:
    """A strip plays its lesson until the user moves its list away from where it stood during the take."""
    library = rig.processor.stream.library
    taught_as = library.strip_sources[strip].taught_as + FIRST_INSTRUMENT
    if given != before and before == taught_as != OWN:
        select(library, strip, int(given) - FIRST_INSTRUMENT, boolean(True))
    rig.processor.mixer.sends.strips[strip, INSTRUMENT] = OWN if given == taught_as else given


@inner
def _follow_gestures(strips: Doubles, strip: int, given: Doubles, before: Doubles) -> None:
    if given[slots.LEARN] != before[slots.LEARN]:
        strips[strip, LEARN] = given[slots.LEARN]
    if given[slots.UNDO]:  # the C sets it once for each press
        strips[strip, UNDO], given[slots.UNDO] = 1, 0
