"""The one array in which the kernel gets the host's controls and leaves its readings.

It has the main slots and then each strip's, in the order in which an editor should show them.
"""

from collections.abc import Sequence

from rtsep.engine.config.control_table import CONTROLS, FLOOR_DB, MAIN_CONTROLS, SOURCE_CONTROLS, Curve, column

SILENT_DB = float(FLOOR_DB)  # the bottom of a fader, which is silence, and of a meter
_TEACHING = ("instrument", "learn", "undo")  # the controls that the processor moves too


def _slots(first: str, controls: Sequence[str]) -> tuple[str, ...]:
    """Each control that the mixer may set by itself has a switch for that. The host does the routing."""
    specs = [CONTROLS[name] for name in controls if "stereo" in CONTROLS[name].routes]
    switches = [f"auto_{spec.name}" for spec in specs if spec.may_be_automatic]
    return tuple(dict.fromkeys([*first.split(), *(spec.name for spec in specs), *switches]))


MAIN_SLOTS = _slots("master width focus freeze bypass upmix auto_upmix send_notes meters heard", MAIN_CONTROLS)
STRIP_SLOTS = _slots("instrument learn add_takes undo level status gain pan spread mute solo notes", SOURCE_CONTROLS)

FIRST_STRIP, STRIP_SIZE = len(MAIN_SLOTS), len(STRIP_SLOTS)
BYPASS, UPMIX, AUTO_UPMIX = map(MAIN_SLOTS.index, ("bypass", "upmix", "auto_upmix"))
SEND_NOTES, HEARD = map(MAIN_SLOTS.index, ("send_notes", "heard"))
INSTRUMENT, LEARN, UNDO = map(STRIP_SLOTS.index, _TEACHING)
LEVEL, STATUS, NOTES = map(STRIP_SLOTS.index, ("level", "status", "notes"))

NO_SLOT = -1
Link = tuple[int, int, bool, int]  # a control's slot, its column, whether it is a fader, and its auto switch's slot


def _links(slots: Sequence[str]) -> tuple[Link, ...]:
    """How the kernel gets from the host's values to the controls."""
    place = {name: slot for slot, name in enumerate(slots)}
    return tuple(
        (place[name], column(name), spec.curve is Curve.FADER, place.get(f"auto_{name}", NO_SLOT))
        for name, spec in CONTROLS.items()
        if name in place and name not in _TEACHING
    )


MAIN_LINKS, STRIP_LINKS = _links(MAIN_SLOTS), _links(STRIP_SLOTS)
