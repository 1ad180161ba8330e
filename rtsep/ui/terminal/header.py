"""The terminal mixer's top line: latency, load, dropouts and warning lamps."""

from rich.text import Text

from rtsep.hosts.live.indicators import Indicators, Tone
from rtsep.hosts.live.session import Session
from rtsep.ui.terminal.knobs import DIM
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


class Header(Line):
    def __init__(self, session: Session) -> None:
        super().__init__(id="header")
        self._indicators = Indicators(session)

    def sync(self) -> None:
        items = (Text(" ").join(Text(text, _STYLES[tone]) for text, tone in item) for item in self._indicators.read())
        self.show(Text("  ").join(items))
