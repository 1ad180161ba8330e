"""From the values that a host gives to the processor's controls.

A host owns its parameters, and gives them again before every block. So where the processor moves a control by itself,
as it does in teaching, only a change in the host's value may count.
"""

import math

from rtsep.arrays import Doubles
from rtsep.engine.config.control_table import OWN
from rtsep.engine.jit.compiler import inner
from rtsep.engine.mixer.controls import INSTRUMENT, LEARN, MASTER, UNDO
from rtsep.hosts.plugin import slots
from rtsep.hosts.plugin.rig import Rig
from rtsep.hosts.plugin.slots import FIRST_STRIP, MAIN_LINKS, NO_SLOT, SILENT_DB, STRIP_LINKS, STRIP_SIZE, Link

_AT_REST = 0.005  # a slider this near 0 is at 0
_NOT_TAUGHT = -1


@inner
def follow_host(rig: Rig) -> None:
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
    teacher = rig.processor.teacher
    if given != before and before == teacher.taught_as[strip]:
        teacher.taught_as[strip] = _NOT_TAUGHT
        teacher.changes[0] += 1
    rig.processor.mixer.sends.strips[strip, INSTRUMENT] = OWN if given == teacher.taught_as[strip] else given


@inner
def _follow_gestures(strips: Doubles, strip: int, given: Doubles, before: Doubles) -> None:
    if given[slots.LEARN] != before[slots.LEARN]:
        strips[strip, LEARN] = given[slots.LEARN]
    if given[slots.UNDO]:  # the C sets it once for each press
        strips[strip, UNDO], given[slots.UNDO] = 1, 0
