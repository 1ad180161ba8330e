"""What a host gets besides audio: notes, meters and the state of learning."""

import math

from rtsep.engine.jit.compiler import inner
from rtsep.engine.teaching.reports import DAMAGED, IDLE, LEARNED, LISTENING, SECONDS, SHOWN_STATES, STATE
from rtsep.engine.transcription import ring
from rtsep.hosts.plugin import slots
from rtsep.hosts.plugin.rig import Rig

_SHOWN = len(SHOWN_STATES)


@inner
def collect_notes(rig: Rig, start: int, frames: int) -> None:
    """Each goes at the last frame that it was decided from. Those that do not fit wait for the next call."""
    events = rig.processor.transcriber.ring
    rig.note_count[0] = min(events.written[0] - rig.notes_read[0], len(rig.notes)) if frames else 0
    for note in rig.notes[: rig.note_count[0]]:
        event = events.events[rig.notes_read[0] % ring.CAPACITY]
        note[0] = max(event[ring.SENT] - start - 1, 0)
        note[1], note[2], note[3] = event[ring.CHANNEL], event[ring.PITCH], event[ring.VELOCITY]
        rig.notes_read[0] += 1


@inner
def take_readings(rig: Rig) -> None:
    for strip in range(rig.stems.shape[1]):
        readings = rig.values[slots.FIRST_STRIP + strip * slots.STRIP_SIZE :]
        readings[slots.LEVEL] = 20 * math.log10(max(rig.processor.mixer.peaks[strip], 1e-9))
        report = rig.processor.teacher.reports[strip]
        at_rest = LEARNED if rig.is_taught[strip] else DAMAGED if rig.is_damaged[strip] else IDLE
        readings[slots.STATUS] = report[STATE] if IDLE < report[STATE] < _SHOWN else at_rest
        if report[STATE] == LISTENING:
            rig.values[slots.HEARD] = report[SECONDS]
