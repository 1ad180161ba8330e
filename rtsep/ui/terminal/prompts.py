"""The terminal mixer's dialogs. In those for a strip's instrument and name, nothing changes until Enter."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static

from rtsep.engine.mixer.controls import Control, Controls
from rtsep.engine.sources.source import MAX_NAME_LENGTH
from rtsep.errors import RtsepError
from rtsep.io.console import printable
from rtsep.ui.terminal.status_lines import QR_STYLE

_MEANINGS = {"own": "as it started, or was last taught", "off": "nobody"}


class Prompt(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def take_key(self, key: events.Key) -> bool:
        """Act on it at once, or return False to leave it to the bindings."""
        raise NotImplementedError


class ChoicePrompt(Prompt):
    def __init__(self, controls: Controls, control: Control) -> None:
        super().__init__()
        self._controls, self._control, self._choices = controls, control, control.spec.choices
        self._typed = ""

    def compose(self) -> ComposeResult:
        self._list = OptionList(
            *(Text.assemble(f"{word:12}", (_MEANINGS.get(word, ""), "dim")) for word in self._choices)
        )
        self._list.highlighted = int(self._controls[self._control])
        title = Text(f"{printable(self._controls.describe(self._control))}:", "bold")
        yield Vertical(Static(title), self._list, Static("↑↓ or type its name, then Enter. Esc cancels."))

    def on_mount(self) -> None:
        self.set_focus(self._list)

    def take_key(self, key: events.Key) -> bool:
        """A letter goes on with the word being typed. If no choice begins so, it goes to the next that it begins."""
        if key.key == "enter":
            self.on_option_list_option_selected()
            return True
        letter = key.character.lower().replace(" ", "_") if key.character and key.is_printable else ""
        goes_on = self._typed and any(word.startswith(self._typed + letter) for word in self._choices)
        self._typed = self._typed + letter if letter and goes_on else letter
        if self._typed:
            now, count = self._list.highlighted or 0, len(self._choices)
            following = ((now + step + (not goes_on)) % count for step in range(count))
            self._list.highlighted = next((at for at in following if self._choices[at].startswith(self._typed)), now)
        return bool(letter)

    def on_option_list_option_selected(self) -> None:
        self._controls[self._control] = self._list.highlighted or 0
        self.dismiss()


class NamePrompt(Prompt):
    """It stays open, with the reason, if `rename` refuses the name."""

    def __init__(self, name: str, rename: Callable[[str], None]) -> None:
        super().__init__()
        self._old, self._rename = name, rename
        self._advice = Static("Enter renames it. Esc cancels.")

    def compose(self) -> ComposeResult:
        title = Static(Text(f"A new name for {printable(self._old)}:", "bold"))
        self._input = Input(self._old, max_length=MAX_NAME_LENGTH, compact=True, select_on_focus=False)
        yield Vertical(title, self._input, self._advice)

    def on_mount(self) -> None:
        self.set_focus(self._input)
        self._input.select_all()

    def take_key(self, key: events.Key) -> bool:
        if key.key == "enter":
            self._submit()
        elif key.character and key.is_printable:
            self._input.replace(key.character, *self._input.selection)
        return key.key == "enter" or key.is_printable

    def _submit(self) -> None:
        try:
            self._rename(self._input.value.strip())
        except RtsepError as error:
            self._advice.update(Text(printable(str(error)), "#e5c04b"))
        else:
            self.dismiss()


class Invitation(Prompt):
    """How to reach the mixer from afar. The terminal mixer hides what was printed before it, so it shows this again."""

    DEFAULT_CSS = """
    Invitation { align-vertical: middle; background: #101318; overflow-y: auto; }
    Invitation Static { text-align: center; }
    """

    def __init__(self, lines: Sequence[str], qr_code: Sequence[str]) -> None:
        super().__init__()
        self._rows = [*(Text(row, QR_STYLE) for row in qr_code), *map(Text, lines)]

    def compose(self) -> ComposeResult:
        yield Static(Text("\n").join([*self._rows, Text("Any key goes to the mixer, and a shows this again.", "bold")]))

    def take_key(self, key: events.Key) -> bool:
        self.dismiss()
        return True
