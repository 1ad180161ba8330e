"""The terminal mixer's soundcheck: the input's meter, a row for each strip, and the notes of the chosen one's take."""

import math
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from rtsep.engine.config.control_table import FLOOR_DB
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.engine.pitch.names import note_name
from rtsep.engine.processor.soundcheck import Report
from rtsep.hosts.live.session import Session
from rtsep.io.console import printable
from rtsep.ui.terminal.knobs import DIM, Choice, Knob, Switch
from rtsep.ui.terminal.strips import Line, fitted

_GREEN, _YELLOW, _RED = "#4fc47a", "#e5c04b", "#f0524f"
_METER_CELLS = 60
_NOTES = range(26, 101)  # D1 to E7, a cell each
_BLACK_KEYS = (1, 3, 6, 8, 10)
_ENOUGH_SECONDS = 10
_STATES = {"idle": "", "studying": "learning", "silent": "was silent", "noisy": "mostly noise", "short": "too short"}
_HINT = "Press t, have {name} play alone for 10 s, low to high, and press t again."


class Row(Horizontal):
    def __init__(self, controls: Controls, source: int) -> None:
        super().__init__()
        self._controls, self.source = controls, source
        self._title, self._take = Line(classes="name"), Line(classes="take")
        labels = {"learn": "Learn", "add_takes": "Add", "undo": "Undo"}
        self.switches = {name: Switch(controls, Control(name, source), label) for name, label in labels.items()}
        self.knobs: list[Knob] = [Choice(controls, Control("instrument", source)), *self.switches.values()]

    def compose(self) -> ComposeResult:
        yield from (self._title, *self.knobs, self._take)

    def sync(self, report: Report) -> None:
        self._title.show(Text(fitted(self._controls.sources[self.source], self._title.size.width - 1), "bold"))
        self._take.show(_take_text(report))
        self.switches["undo"].set_class(not report.can_undo, "idle")
        for knob in self.knobs:
            knob.sync()


class SoundcheckView(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1, 0)"),
        Binding("down", "move(1, 0)"),
        Binding("left", "move(0, -1)"),
        Binding("right", "move(0, 1)"),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__(id="soundcheck")
        self._session = session
        self.rows = [Row(session.controls, source) for source in range(len(session.controls.sources))]
        self._meter, self._keyboard, self._message = Line(id="meter"), Line(id="keyboard"), Line(id="message")

    def compose(self) -> ComposeResult:
        headings = Line()
        headings.show(Text(f"{'Strip':14}{'Instrument':35}Last take", "#8891a0"))
        yield from (self._meter, headings, *self.rows, self._keyboard, self._message)

    def sync(self, chosen: int) -> None:
        soundcheck = self._session.soundcheck
        reports = [soundcheck.report(row.source) for row in self.rows]
        for row, report in zip(self.rows, reports, strict=True):
            row.sync(report)
        report, name = reports[chosen], self._session.controls.sources[chosen]
        self._meter.show(_meter_text(0.0 if self._session.watchdog.lost else soundcheck.input_peak))
        self._keyboard.show(_keyboard_text(report.notes))
        self._message.show(Text(printable(report.message or _HINT.format(name=name)), _YELLOW * report.is_fault))

    def action_move(self, down: int, right: int) -> None:
        for row in self.rows:
            if self.screen.focused in row.knobs:
                knobs = self.rows[(row.source + down) % len(self.rows)].knobs
                self.screen.set_focus(knobs[(row.knobs.index(self.screen.focused) + right) % len(knobs)])
                return


def _take_text(report: Report) -> Text:
    colour = _YELLOW if report.is_fault else _GREEN if report.state in ("learned", "redone") else ""
    words = Text(_STATES.get(report.state, report.state), colour)
    if report.state not in ("listening", "studying", "learned"):
        return words
    heard = min(int(report.seconds), _ENOUGH_SECONDS)
    words.align("left", 10)
    return Text.assemble(
        words, ("━" * heard, _GREEN), ("─" * (_ENOUGH_SECONDS - heard), DIM), f" {report.seconds:.1f} s"
    )


def _meter_text(peak: float) -> Text:
    level = 20 * math.log10(max(peak, 1e-9))
    lit = min(max(round(_METER_CELLS * (1 - level / FLOOR_DB)), 0), _METER_CELLS)
    bar = Text("▆" * lit + "▁" * (_METER_CELLS - lit), _GREEN)
    for colour, first in ((_YELLOW, -9), (_RED, -2), ("#2c323c", lit)):
        bar.stylize(colour, first)
    return Text.assemble("Input  ", bar, f" {level:3.0f} dBFS" if level > FLOOR_DB else "   silent")


def _keyboard_text(notes: tuple[int, ...]) -> Text:
    keys = (
        ("█", _GREEN) if note in notes else ("▂", "#2c323c" if note % 12 in _BLACK_KEYS else DIM) for note in _NOTES
    )
    octaves = "".join(f"{note_name(note):12}" for note in _NOTES if note % 12 == 0).rstrip()
    return Text.assemble(*keys, "\n", " " * (-_NOTES[0] % 12), (octaves, "#8891a0"))
