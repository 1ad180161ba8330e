"""The terminal mixer's lines of words, above and below its strips."""

import time

from rich.text import Text

from rtsep.engine.mixer.controls import Control
from rtsep.hosts.live.indicators import Indicators, Tone
from rtsep.hosts.live.session import Session
from rtsep.io.console import printable
from rtsep.ui.terminal.knobs import DIM
from rtsep.ui.terminal.status_lines import FACE
from rtsep.ui.terminal.strips import Line

_ALARM = "bold #101318 on #f0524f"
_STYLES: dict[Tone, str] = {
    "plain": "",
    "strong": "bold",
    "unlit": DIM,
    "good": "#4fc47a",
    "recording": "bold #f0524f",
    "alarm": _ALARM,
    "failed": f"strike {_ALARM}",
}
_NEWS_SECONDS = 8


class Header(Line):
    """The top line: latency, load, dropouts and warning lamps."""

    def __init__(self, session: Session) -> None:
        super().__init__(id="header")
        self._indicators = Indicators(session)

    def sync(self) -> None:
        items = (Text(" ").join(Text(text, _STYLES[tone]) for text, tone in item) for item in self._indicators.read())
        self.show(Text("  ").join(items))


class NoticeLine(Line):
    """What MIDI learn is waiting for, or else the news, or else the chosen control."""

    def __init__(self, session: Session) -> None:
        super().__init__(id="notice")
        self._session = session
        self._news, self._told_at = "", -float(_NEWS_SECONDS)

    def tell(self, news: str) -> None:
        self._news, self._told_at = printable(news), time.monotonic()

    def clear(self) -> None:
        self._told_at = -_NEWS_SECONDS

    def sync(self, chosen: Control) -> None:
        if notices := self._session.notices.read(FACE):
            self.tell(" ".join(notice.text for notice in notices))
        self.show(self._text(chosen))

    def _text(self, chosen: Control) -> Text:
        session, learner = self._session, self._session.learner
        if control := learner.waiting_for:
            move = "press a button" if control.spec.is_switch else "move a knob up, then down"
            return Text(f"\nLearning {session.controls.describe(control)}: {move}. Esc cancels.", "bold")
        if learner.storing:
            return Text("\nStoring this mix: press 1 to 9, or send a program change. Esc cancels.", "bold")
        if learner.is_in_doubt(chosen):
            return Text("\nThat is an encoder. Now turn it the other way, to show its coding.", "bold")
        if time.monotonic() < self._told_at + _NEWS_SECONDS or session.watchdog.lost:
            return Text("\n" * (len(self._news) <= self.size.width) + self._news, "#e5c04b")
        text = session.controls.describe(chosen)
        if session.midi:
            binding = learner.binding_of(chosen)
            text += f": {binding}; u forgets it" if binding else ": no MIDI"
        return Text(f"\n{text}", "#8891a0")
