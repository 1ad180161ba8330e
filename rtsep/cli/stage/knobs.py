"""The terminal mixer's controls. Each is a view of one word in `Controls`, so keys, mouse and MIDI always agree."""

import math
from typing import Any

from rich.text import Text
from textual import events
from textual.widget import Widget

from rtsep.engine.controls import Control, Controls
from rtsep.engine.mixer_setup import MAX_GAIN_DB, MAX_WIDTH

FLOOR_DB = -60

_TOP_DB = 6  # of the fader's travel on screen; the keys go on to MAX_GAIN_DB
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_DIM = "#5a6270"


class Knob(Widget, can_focus=True):
    ALLOW_SELECT = False

    def __init__(self, controls: Controls, control: Control) -> None:
        super().__init__(classes=control.name)
        self.control, self._controls = control, controls
        self._drawn: Any = None

    @property
    def value(self) -> float:
        return self._controls[self.control]

    @value.setter
    def value(self, value: float) -> None:
        self._controls[self.control] = value

    def step(self, direction: int) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        self.value = 0

    def point_at(self, x: int, y: int) -> None:
        """Follow the mouse while its button is down."""

    def look(self) -> Any:
        """All that `render` depends on."""
        return self.value

    def sync(self) -> None:
        if (look := self.look()) != self._drawn:
            self._drawn = look
            self.refresh()

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.capture_mouse()
        self._pressed(event)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.app.mouse_captured is self:
            self.point_at(event.x, event.y)

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_mouse_scroll_up(self) -> None:
        self.step(1)

    def on_mouse_scroll_down(self) -> None:
        self.step(-1)

    def _pressed(self, event: events.MouseDown) -> None:
        """Faders wait for a drag: a click that only chooses one must not make the level jump."""


class Fader(Knob):
    """A meter and a fader side by side, over the gain in figures."""

    peak = 0.0
    heard = True

    def step(self, direction: int) -> None:
        gain = round(max(self.value, FLOOR_DB - 1)) + direction
        self.value = min(gain, MAX_GAIN_DB) if gain >= FLOOR_DB else -math.inf

    def point_at(self, x: int, y: int) -> None:
        self.value = self._marks()[min(max(y, 0), self._rows - 1)]

    def look(self) -> Any:
        return self.value, self._meter_eighths(), self.heard

    def render(self) -> Text:
        marks, eighths = self._marks(), self._meter_eighths()
        knob = min(range(self._rows), key=lambda row: abs(_height(marks[row]) - _height(self.value)))
        text = Text()
        for row, mark in enumerate(marks):
            filled = min(max(eighths - 8 * (self._rows - 1 - row), 0), 8)
            colour = _DIM if not self.heard else "#f0524f" if row == 0 else "#e5c04b" if row < 3 else "#4fc47a"
            text.append(_EIGHTHS[filled] * 2, f"{colour} on #1b1f26")
            text.append(*((" ███\n", "#e8ecf2") if row == knob else (" ─┼─\n" if mark == 0 else "  │\u00a0\n", _DIM)))
        return text.append("off" if self.value == -math.inf else f"{self.value:+.1f} dB".replace("+0.0", "0.0"))

    @property
    def _rows(self) -> int:
        return max(self.size.height - 1, 3)

    def _marks(self) -> list[float]:
        """The gain at each row, from the top. One row is exactly 0 dB."""
        unity = max(round((self._rows - 1) * (1 - _height(0))), 1)
        below = self._rows - 1 - unity
        above = [_TOP_DB * (1 - row / unity) for row in range(unity)]
        return above + [round(40 * math.log10(1 - row / below), 1) for row in range(below)] + [-math.inf]

    def _meter_eighths(self) -> int:
        decibels = 20 * math.log10(max(self.peak, 1e-9))
        return round(8 * self._rows * min(max(1 - decibels / FLOOR_DB, 0), 1))


def _height(gain: float) -> float:
    """From 0 to 1, on the curve that MIDI faders have."""
    return 10 ** ((min(gain, _TOP_DB) - _TOP_DB) / 40)


class Slider(Knob):
    """A pan, the width or an output channel, over its value in words. An automatic pan's is in brackets."""

    def __init__(self, controls: Controls, control: Control) -> None:
        super().__init__(controls, control)
        scales = {"pan": (-1, 1, 0.1), "width": (0, MAX_WIDTH, 0.1), "output": (1, controls.outputs, 1)}
        self._low, self._high, self._step = scales[control.name]

    def step(self, direction: int) -> None:
        self._move_to(self.value + direction * self._step)

    def reset(self) -> None:
        if self.control.name != "output":
            self.value = math.nan if self.control.name == "pan" else 1

    def point_at(self, x: int, y: int) -> None:
        margin = (self.size.width - self._cells) // 2
        self._move_to(self._low + (x - margin) / (self._cells - 1) * (self._high - self._low))

    def look(self) -> Any:
        return self._words(), self._cell()

    def render(self) -> Text:
        cell = self._cell()
        track = ("─" * cell, _DIM), ("●", "#6cb6ff"), ("─" * (self._cells - 1 - cell), _DIM)
        return Text.assemble(*track, "\n", self._words())

    def _pressed(self, event: events.MouseDown) -> None:
        if event.y == 0:
            self.point_at(event.x, event.y)

    @property
    def _cells(self) -> int:
        return max((self.size.width - 2) | 1, 3)

    def _cell(self) -> int:
        return round((self._cells - 1) * (self.value - self._low) / max(self._high - self._low, 1))

    def _move_to(self, value: float) -> None:
        self.value = min(max(round(round(value / self._step) * self._step, 1), self._low), self._high)

    def _words(self) -> str:
        if self.control.name == "output":
            return f"out {self.value:.0f}"
        if self.control.name == "width":
            return f"width {self.value:.1f}"
        percent = round(100 * self.value)
        place = f"{'L' if percent < 0 else 'R'}{abs(percent)}" if percent else "C"
        return f"({place})" if self._controls.is_automatic(self.control) else place


class Switch(Knob):
    def __init__(self, controls: Controls, control: Control, label: str) -> None:
        super().__init__(controls, control)
        self._label = label

    def step(self, direction: int) -> None:
        self.value = direction > 0

    def toggle(self) -> None:
        self.value = not self.value

    def sync(self) -> None:
        self.set_class(bool(self.value), "on")

    def render(self) -> Text:
        return Text(self._label)

    def _pressed(self, event: events.MouseDown) -> None:
        self.toggle()
