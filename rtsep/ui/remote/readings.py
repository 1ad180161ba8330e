"""What a remote client is shown of the mixer: its controls' values, and its meters."""

import math

from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.hosts.live.session import Session

FRAME_SECONDS = 1 / 30
SILENT_DB = -90.0


def every_control(controls: Controls) -> list[Control]:
    of_sources = [Control(name, source) for source in range(len(controls.sources)) for name in SOURCE_CONTROLS]
    return of_sources + [Control(name) for name in MAIN_CONTROLS]


def shown_value(controls: Controls, control: Control) -> float | str:
    """A number, or the name of a choice. An automatic control is rounded coarsely, since it never stands still."""
    value = controls[control]
    if choices := control.spec.choices:
        return choices[int(value)]
    return round(value, 2 if controls.is_automatic(control) else 4) + 0.0  # adding 0 takes the sign from -0.0


def decibels(peak: float) -> float:
    return max(round(20 * math.log10(peak), 1), SILENT_DB) if 0 < peak < math.inf else SILENT_DB


def meters(session: Session) -> list[float]:
    """In dBFS: each source before its fader, and then the output."""
    return [SILENT_DB if session.watchdog.lost else decibels(peak) for peak in session.dsp.peaks.tolist()]
