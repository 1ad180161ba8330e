"""The terminal mixer's fader and meter. They move all the time, so only the rows that change are drawn again."""

import functools
import math

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip

from rtsep.engine.config.control_table import FLOOR_DB
from rtsep.ui.terminal.knobs import DIM, Knob

_TOP_DB = 6  # of the fader's travel on screen; the keys go on to the top of its range
EIGHTHS = " ▁▂▃▄▅▆▇█"
_METER_COLOURS = ("#f0524f", "#e5c04b", "#e5c04b", "#4fc47a")  # from the top; the last goes on to the bottom

Row = tuple[tuple[str, str], ...]  # pieces of text, each with its style


class Fader(Knob):
    """A meter and a fader side by side, over the gain in figures."""

    peak = 0.0
    heard = True
    _rows: tuple[Row, ...] = ()

    def step(self, direction: int) -> None:
        gain = round(max(self.value, FLOOR_DB - 1)) + direction
        self.value = min(gain, self.control.spec.bounds[1]) if gain >= FLOOR_DB else -math.inf

    def point_at(self, x: int, y: int) -> None:
        self.value = _marks(self._travel)[min(max(y, 0), self._travel - 1)]

    def sync(self) -> None:
        before, self._rows = self._rows, self._drawing()
        for y, row in enumerate(self._rows):
            if before[y : y + 1] != (row,):
                self.refresh(Region(0, y, self.size.width, 1))

    def render_line(self, y: int) -> Strip:
        base = self.rich_style
        pieces = self._rows[y] if y < len(self._rows) else ()
        line = Strip([Segment(text, base + Style.parse(style)) for text, style in pieces])
        margin = Strip.blank(max(self.size.width - line.cell_length + 1, 0) // 2, base)
        return (margin + line).adjust_cell_length(self.size.width, base)

    @property
    def _travel(self) -> int:
        return max(self.size.height - 1, 3)

    def _drawing(self) -> tuple[Row, ...]:
        marks, gain = _marks(self._travel), self.value
        level = 1 - 20 * math.log10(max(self.peak, 1e-9)) / FLOOR_DB
        knob = marks.index(min(marks, key=lambda mark: abs(_height(mark) - _height(gain))))
        rows: list[Row] = []
        for y, mark in enumerate(marks):
            filled = min(max(round(8 * (level * len(marks) - (len(marks) - 1 - y))), 0), 8)
            colour = _METER_COLOURS[min(y, 3)] if self.heard else DIM
            track = (" ███", "#e8ecf2") if y == knob else (" ─┼─" if mark == 0 else "  │ ", DIM)
            rows.append(((EIGHTHS[filled] * 2, f"{colour} on #1b1f26"), track))
        figures = "off" if gain == -math.inf else f"{gain:+.1f} dB".replace("+0.0", "0.0")
        return *rows, ((figures, "none"),)


@functools.cache
def _marks(rows: int) -> list[float]:
    """The gain at each row, from the top. One row is exactly 0 dB."""
    unity = max(round((rows - 1) * (1 - _height(0))), 1)
    below = rows - 1 - unity
    above = [_TOP_DB * (1 - row / unity) for row in range(unity)]
    return above + [round(40 * math.log10(1 - row / below), 1) for row in range(below)] + [-math.inf]


def _height(gain: float) -> float:
    """From 0 to 1, on the curve that MIDI faders have."""
    return 10 ** ((min(gain, _TOP_DB) - _TOP_DB) / 40)
