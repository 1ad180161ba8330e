"""The axes' units: seconds, hertz, note names and decibels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from rtsep.arrays import Doubles, Floats
from rtsep.engine.pitch.names import note_name

_MOST_NOTES = 8
_MARKED_HZ = (50, 100, 200, 500, 1000, 2000, 5000, 10000)


def decibels(power: Doubles | Floats) -> Doubles:
    return 10 * np.log10(np.maximum(power, 1e-20, dtype=np.float64))


def mark_time(axes: Axes, start: float, end: float) -> None:
    axes.set(xlim=(start, end), xlabel="time (s)")


def mark_hertz(axis: Axis, edges: Doubles) -> None:
    """For an axis whose values are log2 of hertz."""
    marked = [hertz for hertz in _MARKED_HZ if edges[0] <= hertz <= edges[-1]]
    axis.set_ticks(np.log2(marked), [f"{hertz // 1000}k" if hertz >= 1000 else str(hertz) for hertz in marked])
    axis.set_label_text("frequency (Hz)")


def mark_notes(axis: Axis, lowest: int, highest: int) -> None:
    """For an axis whose values are MIDI notes."""
    choices = (range(12), (0, 4, 7), (0, 7), (0,))  # steps of the octave, from every note to only the Cs
    for steps in choices:
        marked = [note for note in range(lowest, highest + 1) if note % 12 in steps]
        if len(marked) <= _MOST_NOTES:
            break
    axis.set_ticks(marked, [note_name(note) for note in marked])
    axis.set_label_text("pitch")


def mark_numbers(axis: Axis, label: str) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axis.set_label_text(label)
