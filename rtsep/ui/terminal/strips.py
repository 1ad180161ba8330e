"""The terminal mixer's strips: one for each source, and the master."""

import math

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from rtsep.arrays import Floats
from rtsep.engine.config.control_table import MAIN_CONTROLS, SOURCE_CONTROLS, Curve
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.evaluation.activity import SILENCE, playing_share
from rtsep.ui.terminal.fader import Fader
from rtsep.ui.terminal.knobs import DIM, Knob, OutputSlider, Slider, Switch

_IN_SOUNDCHECK = ("instrument", "learn", "add_takes", "undo")  # that view has these, and the strips do not
_LIGHT_SECONDS = 0.15  # time constant


class Line(Static):
    """Text that is drawn again only when it changes, and is never read as markup."""

    _shown = Text()

    def show(self, text: Text) -> None:
        if (text.plain, text.style, text.spans) != (self._shown.plain, self._shown.style, self._shown.spans):
            self._shown = text
            self.update(text, layout=False)


class Strip(Vertical):
    """The strip of the source with this index, or with None the master's."""

    def __init__(self, controls: Controls, source: int | None) -> None:
        super().__init__(classes="main" if source is None else "source")
        self._controls, self._source = controls, source
        self._title = Line(classes="title")
        own = [Control(name, source) for name in (MAIN_CONTROLS if source is None else SOURCE_CONTROLS)]
        level, *others = (
            control for control in own if controls.route in control.spec.routes and control.name not in _IN_SOUNDCHECK
        )
        self.fader = Fader(controls, level)
        self.sliders = [_slider(controls, control) for control in others if not control.spec.is_switch]
        self.switches = {each.name: Switch(controls, each, _label(each)) for each in others if each.spec.is_switch}
        self.knobs: list[Knob] = [self.fader, *self.sliders, *self.switches.values()]

    def compose(self) -> ComposeResult:
        yield self._title
        yield self.fader
        yield from self.sliders
        yield Horizontal(*self.switches.values(), classes="switches")

    def sync(self, peak: float, playing: bool, is_self_taught: bool) -> None:
        if self._source is None:
            self._title.show(Text("Master", "bold"))
        else:
            name = fitted(self._controls.sources[self._source], self.size.width - 1)
            light = self._light(playing, is_self_taught)
            self._title.show(Text.assemble((name, "bold #ffffff" if playing else ""), "\n", light))
            self.fader.heard = self._controls.is_heard(self._source)
        self.fader.peak = peak
        for knob in self.knobs:
            knob.sync()

    def _light(self, playing: bool, is_self_taught: bool) -> Text:
        """The lamp, and who plays if that is not the strip's own source. A star says that it has taught itself."""
        if self._controls[Control("learn", self._source)]:
            return Text("LEARN", "bold #f0524f")
        player = Control("instrument", self._source)
        word = player.spec.stored(self._controls[player])
        lamp = Text("●", "#4fc47a") if playing else Text("○", DIM)
        lamp.append("*" * is_self_taught, "#4fc47a")
        return {"own": lamp, "off": Text("off", DIM)}.get(word) or Text.assemble(lamp, (f" {word}", "#8891a0"))


def _slider(controls: Controls, control: Control) -> Slider:
    return (OutputSlider if control.spec.curve is Curve.CHANNEL else Slider)(controls, control)


def _label(switch: Control) -> str:
    return switch.name.title() if switch.source is None else switch.name[0].upper()


def fitted(name: str, cells: int) -> str:
    """Shorten in the middle: it is the end that tells violin from violin_2."""
    return name if cell_len(name) <= cells else set_cell_size(name, max(cells - 2, 1)) + "…" + name[-1]


class Lamps:
    """Says who is playing now, from the past alone."""

    def __init__(self, sources: int) -> None:
        self._powers = np.zeros(sources)
        self._playing = np.zeros(sources, dtype=bool)

    def update(self, levels: Floats, seconds: float) -> NDArray[np.bool_]:
        """Take each source's RMS level, `seconds` after the last ones."""
        powers = levels.astype(np.float64) ** 2
        self._powers += (powers - self._powers) * (1 - math.exp(-seconds / _LIGHT_SECONDS))
        threshold = playing_share(len(levels), learned=True) * np.where(self._playing, 0.5, 2) * self._powers.sum()
        self._playing = (self._powers > threshold) & (powers.sum() > SILENCE)
        return self._playing
