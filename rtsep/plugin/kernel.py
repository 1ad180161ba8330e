"""From a host's buffers and parameters to the processor. It is compiled only into plugins, so Python cannot call it."""

import math

from rtsep.arrays import Doubles
from rtsep.jit.compiler import inlined, inner
from rtsep.jit.shared_kernels import by_symbol
from rtsep.mixer import controls
from rtsep.mixer.sends import Sends
from rtsep.plugin import parameters
from rtsep.plugin.rig import Rig
from rtsep.processor.kernel import clear
from rtsep.processor.upmixing import ALWAYS, NEVER

PROCESS_SYMBOL = "rtsep_processor"

_process = by_symbol(PROCESS_SYMBOL)  # the library's own code is linked there, and not compiled a second time
_AT_REST = 0.005  # a slider this near 0 is at 0


@inner
def process(rig: Rig, frames: int, channels: int, must_clear: int) -> None:
    """Turn the first frames of `rig.input` into `rig.output`. A mono input is in both rows."""
    if must_clear:
        clear(rig.processor)
    _set_controls(rig.processor.mixer.sends, rig.values)
    rig.processor.upmixing.mode[0] = ALWAYS if channels == 1 or rig.values[parameters.UPMIX] else NEVER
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
    main, bypass = sends.main, values[parameters.BYPASS]
    main[controls.MASTER] = 0.0 if bypass else _decibels(values[parameters.MASTER])  # as hosts expect of a bypass
    main[controls.WIDTH], main[controls.BYPASS] = values[parameters.WIDTH], bypass
    main[controls.FOCUS], main[controls.FREEZE] = values[parameters.FOCUS], values[parameters.FREEZE]
    for source in range(len(sends.strips)):
        strip, given = sends.strips[source], values[parameters.FIRST_STRIP + source * parameters.STRIP_SIZE :]
        pan, spread = given[parameters.PAN], given[parameters.SPREAD]
        strip[controls.GAIN] = _decibels(given[parameters.GAIN])
        strip[controls.MUTE], strip[controls.SOLO] = given[parameters.MUTE], given[parameters.SOLO]
        strip[controls.PAN] = math.nan if given[parameters.AUTO_PAN] and abs(pan) < _AT_REST else pan
        strip[controls.SPREAD] = math.nan if given[parameters.AUTO_SPREAD] and spread < _AT_REST else spread


@inlined
def _decibels(fader: float) -> float:
    return fader if fader > parameters.SILENT_DB else -math.inf
