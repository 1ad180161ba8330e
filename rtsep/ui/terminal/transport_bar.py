"""The terminal mixer's transport, for a file that plays as the input: its waveform, the time and the loop."""

import numpy as np
from rich.text import Text
from textual import events

from rtsep.hosts.live.bounce import Bounce
from rtsep.hosts.live.indicators import clock
from rtsep.hosts.live.transport import Span, Transport
from rtsep.ui.terminal.fader import EIGHTHS
from rtsep.ui.terminal.keys import key_row
from rtsep.ui.terminal.knobs import DIM
from rtsep.ui.terminal.strips import Line

_ROWS = 2
_KEYS = {"k": "pause", ", .": "seek", "o": "loop", "e": "write the mix"}
_PLAYED, _PLAYHEAD, _LOOPED = "#6cb6ff", "#ffffff on #3d5680", "on #3a3420"


class TransportBar(Line):
    """A click seeks, and a drag loops."""

    ALLOW_SELECT = False

    def __init__(self, transport: Transport, bounce: Bounce) -> None:
        super().__init__(id="transport")
        self._transport, self._bounce = transport, bounce
        self._loop_start: float | None = None  # of a loop whose end is still to be marked
        self._dragged: tuple[int, int] | None = None  # the columns where the mouse went down, and is now

    def action_pause(self) -> None:
        self._transport.pause(not self._transport.paused)

    def action_skip(self, seconds: float) -> None:
        self._transport.seek(self._transport.seconds + seconds)

    def action_mark_loop(self) -> None:
        """The first mark is the loop's start, the second is its end, and a third ends the looping."""
        transport, now = self._transport, self._transport.seconds
        if transport.loop:
            transport.set_loop(None)
        elif self._loop_start is None:
            transport.stays_open, self._loop_start = True, now
        else:
            transport.set_loop((min(self._loop_start, now), max(self._loop_start, now)))
            self._loop_start = None

    def action_bounce(self) -> None:
        self._bounce.start()

    def action_let_go(self) -> None:
        if dragged := self._dragged:
            self._dragged = self._loop_start = None
            if dragged[0] == dragged[1]:
                self._transport.seek(self._dragged_span(dragged)[0])
            else:
                self._transport.set_loop(self._dragged_span(dragged))

    def sync(self) -> None:
        if self.size.width:
            self.show(Text("\n").join([*self._waveform(), self._words()]))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.y < _ROWS:
            self.capture_mouse()
            self._dragged = (self._column_under(event),) * 2

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragged:
            self._dragged = self._dragged[0], self._column_under(event)

    async def on_mouse_up(self) -> None:
        self.release_mouse()
        await self.run_action("let_go")  # the app shows the refusal of an action

    def _waveform(self) -> list[Text]:
        transport, width = self._transport, self.size.width
        whole = transport.waveform
        peaks = np.maximum.reduceat(whole, np.arange(width) * len(whole) // width)
        heights = np.ceil(8 * _ROWS * peaks / max(peaks.max(), 1e-3)).astype(int)
        playhead, marked = self._column_at(transport.seconds), self._marked()
        rows = []
        for row in reversed(range(_ROWS)):
            text = Text("".join(EIGHTHS[eighths] for eighths in np.clip(heights - 8 * row, 0, 8)), DIM)
            text.stylize(_PLAYED, 0, playhead)
            if marked:
                text.stylize(_LOOPED, self._column_at(min(marked)), self._column_at(max(marked) - 1e-6) + 1)
            text.stylize(_PLAYHEAD, playhead, playhead + 1)
            rows.append(text)
        return rows

    def _words(self) -> Text:
        transport, progress = self._transport, self._bounce.progress
        words = Text(f"{'Paused' if transport.paused else 'Playing'} {clock(transport.seconds)}", "bold")
        words = Text.assemble(words, f" / {clock(transport.duration)}")
        if loop := transport.loop:
            words.append(f"  loop {clock(loop[0])}-{clock(loop[1])}", "#e5c04b")
        elif self._loop_start is not None:
            words.append(f"  loop {clock(self._loop_start)}-", "#e5c04b")
        keys = key_row(_KEYS) if progress is None else Text(f"Writing the mix: {progress:.0%}", "#e5c04b")
        return Text.assemble(words, " " * max(self.size.width - len(words) - len(keys), 2), keys)

    def _marked(self) -> Span | None:
        if self._dragged:
            return self._dragged_span(self._dragged)
        return self._transport.loop if self._loop_start is None else (self._loop_start, self._transport.seconds)

    def _dragged_span(self, columns: tuple[int, int]) -> Span:
        seconds = self._transport.duration / self.size.width
        return min(columns) * seconds, (max(columns) + 1) * seconds

    def _column_at(self, seconds: float) -> int:
        return min(int(seconds / self._transport.duration * self.size.width), self.size.width - 1)

    def _column_under(self, event: events.MouseEvent) -> int:
        return min(max(event.screen_x - self.content_region.x, 0), self.size.width - 1)
