"""How to reach the mixer from afar. The terminal mixer hides what was printed before it, so it shows this again."""

from collections.abc import Sequence

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.screen import ModalScreen
from textual.widgets import Static

from rtsep.ui.terminal.status_lines import QR_STYLE


class Invitation(ModalScreen[None]):
    DEFAULT_CSS = """
    Invitation { align-vertical: middle; background: #101318; overflow-y: auto; }
    Invitation Static { text-align: center; }
    """

    def __init__(self, lines: Sequence[str], qr_code: Sequence[str]) -> None:
        super().__init__()
        self._rows = [*(Text(row, QR_STYLE) for row in qr_code), *map(Text, lines)]

    def compose(self) -> ComposeResult:
        yield Static(Text("\n").join([*self._rows, Text("Any key goes to the mixer, and a shows this again.", "bold")]))

    def on_key(self, event: events.Key) -> None:
        event.stop()
        self.dismiss()
