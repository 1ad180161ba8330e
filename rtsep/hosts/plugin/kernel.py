"""From a host's buffers and parameters to the processor. It is compiled only into plugins, so Python cannot call it."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtsep.engine.jit.compiler import inner
from rtsep.engine.jit.shared_kernels import by_symbol
from rtsep.engine.processor.kernel import clear
from rtsep.engine.processor.upmixing import ALWAYS, IF_EQUAL, NEVER
from rtsep.engine.teaching.records import export_lesson, export_unfinished_take, import_lesson
from rtsep.engine.teaching.reports import IDLE, LISTENING, STATE
from rtsep.hosts.plugin import slots
from rtsep.hosts.plugin.following import follow_host
from rtsep.hosts.plugin.readings import collect_notes, take_readings
from rtsep.hosts.plugin.rig import Rig

PROCESS_SYMBOL, NOTES_SYMBOL = "rtsep_processor", "rtsep_notes"

PLAY, PLAY_WITH_NOTES, CLEAR, IMPORT_LESSONS, EXPORT_LESSONS, EXPORT_TAKE = range(6)  # as `Job` in c/plugin.h

_process = by_symbol(PROCESS_SYMBOL)  # the library's own code is linked there, and not compiled a second time


@intrinsic
def _address_of_notes(_: Any, arguments: Any) -> Any:
    """Of the transcriber's kernel, which the processor calls by address, and which takes these arguments."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, tuple(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, NOTES_SYMBOL)
        return builder.ptrtoint(function, context.get_value_type(types.intp))

    return types.intp(arguments), generate


@inner
def process(rig: Rig, job: int, frames: int, channels: int) -> None:
    if job in (PLAY, PLAY_WITH_NOTES):
        _play(rig, frames, channels, job == PLAY_WITH_NOTES)
    elif job == CLEAR:
        clear(rig.processor)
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
    state.upmixing.mode[0] = ALWAYS if is_forced else IF_EQUAL if values[slots.AUTO_UPMIX] else NEVER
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
            if teacher.reports[strip, STATE] != LISTENING:
                teacher.reports[strip, STATE] = IDLE
        else:
            export_lesson(teacher, stream, strip, record)
        rig.is_taught[strip] = record[0] != 0
