"""The table of controls, as the page builds its strips from it."""

import math
from typing import Any

from rtsep.engine.config.control_table import CONTROLS, ControlSpec, Curve
from rtsep.engine.config.midi_map import LONGEST_MIX_NAME
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.ui.remote.readings import every_control


def layout(controls: Controls) -> dict[str, Any]:
    specs = [_described(spec, controls) for spec in CONTROLS.values() if _acts(spec, controls)]
    return {"controls": specs, "inputs": controls.inputs, "longestMixName": LONGEST_MIX_NAME}


def shown_controls(controls: Controls) -> dict[str, Control]:
    """By the page's key for each: its strip's index or "main", a slash, and its name."""
    shown = (control for control in every_control(controls) if _acts(control.spec, controls))
    return {f"{'main' if each.source is None else each.source}/{each.name}": each for each in shown}


def finite(value: Any) -> Any:
    """JSON has no infinity, so a closed fader is the text that presets and `Processor.set` also take."""
    return "-inf" if value == -math.inf else value


def _acts(spec: ControlSpec, controls: Controls) -> bool:
    return spec.route in (None, "stereo" if controls.stereo else "sources")


def _described(spec: ControlSpec, controls: Controls) -> dict[str, Any]:
    choices: list[tuple[str | int, str]] = [(choice, choice.replace("_", " ")) for choice in spec.choices]
    if spec.curve is Curve.CHANNEL:
        pairs = ((first, range(first, first + controls.source_width)) for first in controls.output_choices)
        choices = [(first, "+".join(map(str, channels))) for first, channels in pairs]
    return {
        "name": spec.name,
        "scope": spec.scope.name.lower(),
        "curve": "choice" if choices else spec.curve.name.lower(),
        "bounds": [finite(bound) for bound in spec.bounds],
        "default": finite(spec.default),
        "choices": choices,
        "unit": spec.unit,
        "help": spec.help,
    }
