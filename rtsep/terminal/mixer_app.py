"""The terminal mixer. It only reads the session and moves its controls: the sound does not depend on it."""

import time
from collections.abc import Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal

from rtsep.errors import RtsepError
from rtsep.live.preset_keeper import PresetKeeper
from rtsep.live.session import Session
from rtsep.shell.console import printable
from rtsep.terminal.header import Header
from rtsep.terminal.invitation import Invitation
from rtsep.terminal.keys import MIXER, key_row
from rtsep.terminal.knobs import Knob, Switch
from rtsep.terminal.lamps import Lamps
from rtsep.terminal.status_lines import FACE
from rtsep.terminal.strips import Line, Strip
from rtsep.terminal.transport_bar import TransportBar

FRAME_SECONDS = 1 / 15

_NOTICE_SECONDS = 8


class MixerApp(App[bool]):
    """`run` returns True once the session has finished."""

    CSS_PATH = "mixer.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "strip(-1)"),
        Binding("right", "strip(1)"),
        Binding("up", "step(1)"),
        Binding("down", "step(-1)"),
        Binding("left_square_bracket", "slide(-1)"),
        Binding("right_square_bracket", "slide(1)"),
        Binding("0", "reset"),
        Binding("space,enter", "press"),
        Binding("m", "switch('mute')"),
        Binding("s", "switch('solo')"),
        Binding("b", "switch('bypass')"),
        Binding("f", "switch('freeze')"),
        Binding("l", "learn"),
        Binding("escape", "cancel"),
        Binding("u", "unlearn"),
        Binding("p", "store"),
        *(Binding(str(number), f"mix({number})") for number in range(1, 10)),
        Binding("k", "transport('pause')"),
        Binding("comma", "transport('skip(-5)')"),
        Binding("full_stop", "transport('skip(5)')"),
        Binding("less_than_sign", "transport('skip(-30)')"),
        Binding("greater_than_sign", "transport('skip(30)')"),
        Binding("home", "transport('skip(-1e9)')"),
        Binding("o", "transport('mark_loop')"),
        Binding("e", "transport('bounce')"),
        Binding("w", "save"),
        Binding("a", "addresses"),
        Binding("q,ctrl+c", "quit", priority=True),
    ]

    def __init__(
        self, session: Session, keeper: PresetKeeper, addresses: Sequence[str] = (), qr_code: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._addresses, self._qr_code = addresses, qr_code
        self._session, self._keeper = session, keeper
        sources = len(session.controls.sources)
        self.strips = [Strip(session.controls, source) for source in (*range(sources), None)]
        self._header, self._notice = Header(session), Line(id="notice")
        self._lamps = Lamps(sources)
        self._bar = TransportBar(session.transport, session.bounce) if session.transport and session.bounce else None
        self._news, self._news_until = "", 0.0

    def compose(self) -> ComposeResult:
        keys = Line(id="keys")
        keys.show(Text("\n").join(map(key_row, MIXER)))
        yield from filter(None, (self._header, Horizontal(*self.strips, id="strips"), self._bar, self._notice, keys))

    def on_mount(self) -> None:
        self.sync()
        self.set_interval(FRAME_SECONDS, self.sync)
        if self._qr_code:
            self.action_addresses()
        elif self._addresses:
            self._tell(f"{self._addresses[0]} (a shows {'more' if self._addresses[1:] else 'it again'})")

    def sync(self) -> None:
        session = self._session
        if session.finished:
            self.exit(True)
        running = not session.watchdog.lost
        playing = self._lamps.update(session.dsp.stream.levels * running, FRAME_SECONDS)
        for strip, peak, plays in zip(self.strips, session.dsp.peaks * running, [*playing, False], strict=True):
            strip.sync(float(peak), bool(plays))
        if notices := session.notices.read(FACE):
            self._tell(" ".join(notice.text for notice in notices))
        self._header.sync()
        if self._bar:
            self._bar.sync()
        self._notice.show(self._notice_text())

    async def run_action(self, *arguments: Any, **named: Any) -> bool:
        """Whatever is refused is shown, and the mixer goes on."""
        try:
            return await super().run_action(*arguments, **named)
        except RtsepError as error:
            self._tell(str(error))
            return True

    async def action_transport(self, action: str) -> None:
        if not self._bar:
            raise RtsepError("Only a file can pause, seek and loop. Start with --input FILE.")
        await self._bar.run_action(action)

    def action_strip(self, direction: int) -> None:
        """Go to the knob of the same kind and place in the next strip, or else to its fader."""
        strip = self.strips[(self.strips.index(self._strip) + direction) % len(self.strips)]
        here, there = ([knob for knob in each.knobs if type(knob) is type(self._knob)] for each in (self._strip, strip))
        self.set_focus(dict(zip(here, there, strict=False)).get(self._knob, strip.fader))

    def action_step(self, direction: int) -> None:
        self._knob.step(direction)

    def action_slide(self, direction: int) -> None:
        if sliders := self._strip.sliders:
            sliders[0].step(direction)

    def action_reset(self) -> None:
        self._knob.reset()

    def action_press(self) -> None:
        if isinstance(self._knob, Switch):
            self._knob.toggle()
        elif self._bar:
            self._bar.action_pause()

    def action_switch(self, name: str) -> None:
        if switch := (self._strip.switches | self.strips[-1].switches).get(name):
            switch.toggle()

    def action_learn(self) -> None:
        learner = self._session.learner
        if self._session.midi:
            learner.waiting_for, self._news_until = None if learner.waiting_for else self._knob.control, 0.0
        else:
            self._tell("There is no MIDI input to learn from. Start with --midi NAME.")

    def action_cancel(self) -> None:
        self._session.learner.waiting_for, self._session.learner.storing = None, False

    def action_store(self) -> None:
        self._session.learner.storing = not self._session.learner.storing

    def action_mix(self, number: int) -> None:
        learner = self._session.learner
        if learner.storing:
            learner.store_mix(number)
        elif not learner.surface.mixes.recall(number):
            self._tell(f"There is no mix {number}. To store this one there, press p and then {number}.")

    def action_unlearn(self) -> None:
        self._session.learner.forget(self._knob.control)

    def action_save(self) -> None:
        self._tell(f"Saved the show. Next time, add --preset {self._keeper.save()}")

    def action_addresses(self) -> None:
        if self._addresses:
            self.push_screen(Invitation(self._addresses, self._qr_code))

    async def action_quit(self) -> None:
        self._session.interrupt()
        self.exit(True)

    @property
    def _knob(self) -> Knob:
        return self.focused if isinstance(self.focused, Knob) else self.strips[0].fader

    @property
    def _strip(self) -> Strip:
        return next(strip for strip in self.strips if self._knob in strip.knobs)

    def _tell(self, news: str) -> None:
        self._news, self._news_until = printable(news), time.monotonic() + _NOTICE_SECONDS

    def _notice_text(self) -> Text:
        session, learner = self._session, self._session.learner
        if control := learner.waiting_for:
            move = "press a button" if control.spec.is_switch else "move a knob up, then down"
            return Text(f"\nLearning {session.controls.describe(control)}: {move}. Esc cancels.", "bold")
        if learner.storing:
            return Text("\nStoring this mix: press 1 to 9, or send a program change. Esc cancels.", "bold")
        if learner.is_in_doubt(self._knob.control):
            return Text("\nThat is an encoder. Now turn it the other way, to show its coding.", "bold")
        if time.monotonic() < self._news_until or session.watchdog.lost:
            return Text("\n" * (len(self._news) < self.size.width - 1) + self._news, "#e5c04b")
        text = session.controls.describe(self._knob.control)
        if session.midi:
            text += f": {learner.binding_of(self._knob.control) or 'no MIDI'}"
        return Text(f"\n{text}", "#8891a0")
