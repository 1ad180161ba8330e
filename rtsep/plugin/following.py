"""From the values that a host gives to the processor's controls."""

import math

from rtsep.arrays import Doubles
from rtsep.jit.compiler import inner
from rtsep.mixer.controls import MASTER
from rtsep.plugin import slots
from rtsep.plugin.rig import Rig
from rtsep.plugin.slots import FIRST_STRIP, MAIN_LINKS, NO_SLOT, SILENT_DB, STRIP_LINKS, STRIP_SIZE, Link

_AT_REST = 0.005  # a slider this near 0 is at 0


@inner
def follow_host(rig: Rig) -> None:
    sends = rig.processor.mixer.sends
    _follow(MAIN_LINKS, rig.values, sends.main)
    if rig.values[slots.BYPASS]:
        sends.main[MASTER] = 0.0  # as hosts expect of a bypass
    for strip in range(len(sends.strips)):
        first = FIRST_STRIP + strip * STRIP_SIZE
        given = rig.values[first:]
        _follow(STRIP_LINKS, given, sends.strips[strip])


@inner
def _follow(links: tuple[Link, ...], given: Doubles, controls: Doubles) -> None:
    for slot, column, is_fader, auto in links:
        if is_fader and not given[slot] > SILENT_DB:
            controls[column] = -math.inf
        elif auto != NO_SLOT and given[auto] and abs(given[slot]) < _AT_REST:
            controls[column] = math.nan
        else:
            controls[column] = given[slot]
