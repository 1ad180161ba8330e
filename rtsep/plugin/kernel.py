"""From a host's buffers and parameters to the processor. It is compiled only into plugins, so Python cannot call it."""

import math

from rtsep.arrays import Doubles
from rtsep.jit.compiler import inner
from rtsep.jit.shared_kernels import by_symbol
from rtsep.mixer.controls import MASTER
from rtsep.mixer.sends import Sends
from rtsep.plugin import parameters
from rtsep.plugin.parameters import FIRST_STRIP, MAIN_LINKS, NO_SLOT, SILENT_DB, STRIP_LINKS, STRIP_SIZE, Link
from rtsep.plugin.rig import Rig
from rtsep.processor.kernel import clear
from rtsep.processor.upmixing import ALWAYS, IF_EQUAL, NEVER

PROCESS_SYMBOL = "rtsep_processor"

_process = by_symbol(PROCESS_SYMBOL)  # the library's own code is linked there, and not compiled a second time
_AT_REST = 0.005  # a slider this near 0 is at 0


@inner
def process(rig: Rig, frames: int, channels: int, must_clear: int) -> None:
    """Turn the first frames of `rig.input` into `rig.output`. A mono input is in both rows."""
    if must_clear:
        clear(rig.processor)
    _set_controls(rig.processor.mixer.sends, rig.values)
    is_forced = channels == 1 or rig.values[parameters.UPMIX] != 0
    rig.processor.upmixing.mode[0] = ALWAYS if is_forced else IF_EQUAL if rig.values[parameters.AUTO_UPMIX] else NEVER
    for n in range(frames):
        rig.block[n, 0], rig.block[n, 1] = rig.input[0, n], rig.input[1, n]
    _process((rig.processor, rig.block[:frames], rig.signals[:frames], rig.mix[:frames], rig.stems[:frames]))
    for channel in range(2):
        for n in range(frames):
            rig.output[0, channel, n] = rig.mix[n, channel]
        for source in range(rig.stems.shape[1]):
            for n in range(frames):
                rig.output[1 + source, channel, n] = rig.stems[n, source, channel]


@inner
def _set_controls(sends: Sends, values: Doubles) -> None:
    _follow(MAIN_LINKS, values, sends.main)
    if values[parameters.BYPASS]:
        sends.main[MASTER] = 0.0  # as hosts expect of a bypass
    for source in range(len(sends.strips)):
        _follow(STRIP_LINKS, values[FIRST_STRIP + source * STRIP_SIZE :], sends.strips[source])


@inner
def _follow(links: tuple[Link, ...], given: Doubles, controls: Doubles) -> None:
    for slot, column, is_fader, auto in links:
        if is_fader and not given[slot] > SILENT_DB:
            controls[column] = -math.inf
        elif auto != NO_SLOT and given[auto] and abs(given[slot]) < _AT_REST:
            controls[column] = math.nan
        else:
            controls[column] = given[slot]
