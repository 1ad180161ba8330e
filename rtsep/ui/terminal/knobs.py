"""The terminal mixer's controls. Each is a view of one word in `Controls`, so keys, mouse and MIDI always agree."""

import math
from typing import Any

from rich.text import Text
from textual import events
from textual.widget import Widget

from rtsep.engine.config.control_table import FLOOR_DB, Curve
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.tapers import stepped

DIM = "#5a6270"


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
        spec = self.control.spec
        if spec.curve is not Curve.CHANNEL:  # the routing belongs to the rig
            self.value = math.nan if spec.default is None else spec.default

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


class Slider(Knob):
    """A control that is no switch or strip's fader, over its value in words. An automatic one's is in brackets."""

    def __init__(self, controls: Controls, control: Control) -> None:
        super().__init__(controls, control)
        low, self._high = control.spec.bounds
        self._low = FLOOR_DB if control.spec.curve is Curve.FADER else low
        self._step = 10 ** (math.floor(math.log10(self._high - self._low)) - 1)

    def step(self, direction: int) -> None:
        self._move_to(self.value + direction * self._step)

    def point_at(self, x: int, y: int) -> None:
        margin = (self.size.width - self._cells) // 2
        self._move_to(self._low + (x - margin) / (self._cells - 1) * (self._high - self._low))

    def look(self) -> Any:
        return self._words(), self._cell()

    def render(self) -> Text:
        cell = self._cell()
        track = ("─" * cell, DIM), ("●", "#6cb6ff"), ("─" * (self._cells - 1 - cell), DIM)
        return Text.assemble(*track, "\n", self._words())

    def _pressed(self, event: events.MouseDown) -> None:
        if event.y == 0:
            self.point_at(event.x, event.y)

    @property
    def _cells(self) -> int:
        return min(max((self.size.width - 2) | 1, 3), 13)

    def _cell(self) -> int:
        return round((self._cells - 1) * max(self.value - self._low, 0) / (self._high - self._low or 1))

    def _move_to(self, value: float) -> None:
        self.value = min(max(round(round(max(value, self._low) / self._step) * self._step, 6), self._low), self._high)

    def _words(self) -> str:
        if self.control.name != "pan":
            figure = f"{self.value + 0:.1f}"  # adding 0 takes the sign from -0.0
            figure = f" ({figure})" if self._controls.is_automatic(self.control) else f" {figure}"
            return self.control.name[: max(self.size.width - len(figure) - 1, 1)] + figure
        percent = round(100 * self.value)
        place = f"{'L' if percent < 0 else 'R'}{abs(percent)}" if percent else "as is" if self._keeps_its_place else "C"
        return f"({place})" if self._controls.is_automatic(self.control) else place

    @property
    def _keeps_its_place(self) -> bool:
        """With no pan, a stereo source stays wherever the input has it, unless its spread has been closed."""
        return self._controls.inputs > 1 and self._controls[Control("spread", self.control.source)] > 0


class OutputSlider(Slider):
    """A source's output, or its pair of them."""

    def __init__(self, controls: Controls, control: Control) -> None:
        super().__init__(controls, control)
        self._choices = controls.output_choices
        self._low, self._high = self._choices[0], self._choices[-1]

    def step(self, direction: int) -> None:
        self.value = stepped(self.control.name, self.value, direction, self._choices)

    def _move_to(self, value: float) -> None:
        self.value = min(self._choices, key=lambda choice: abs(choice - value))

    def _words(self) -> str:
        channels = "+".join(f"{self.value + side:.0f}" for side in range(self._controls.source_width))
        words = f"out {channels}"
        return words if len(words) <= self.size.width else channels


class Choice(Knob):
    """One of some words. It has no steps, which on stage would play every instrument on the way to the right one."""

    def step(self, direction: int) -> None:
        pass

    def render(self) -> Text:
        word = self.control.spec.stored(self.value)
        return Text.assemble((f"{word:11}", DIM if word == "off" else ""), (" ▾", DIM))

    async def on_click(self) -> None:
        await self.app.run_action("choose")


class Switch(Knob):
    def __init__(self, controls: Controls, control: Control, label: str) -> None:
        super().__init__(controls, control)
        self._label = label

    def step(self, direction: int) -> None:
        self.value = direction > 0

    def toggle(self) -> None:
        self.value = self.control.spec.is_trigger or not self.value

    def sync(self) -> None:
        self.set_class(bool(self.value), "on")

    def render(self) -> Text:
        return Text(self._label)

    def _pressed(self, event: events.MouseDown) -> None:
        self.toggle()
