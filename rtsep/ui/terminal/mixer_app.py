"""The terminal mixer. It only reads the session and moves its controls: the sound does not depend on it."""

import functools
from collections.abc import Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal

from rtsep.engine.mixer.controls import Control
from rtsep.errors import RtsepError
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.ui.terminal.keys import MIXER, SOUNDCHECK, key_row
from rtsep.ui.terminal.knobs import Choice, Knob, Switch
from rtsep.ui.terminal.lines import Header, NoticeLine
from rtsep.ui.terminal.prompts import ChoicePrompt, Invitation, NamePrompt, Prompt
from rtsep.ui.terminal.soundcheck_view import SoundcheckView
from rtsep.ui.terminal.strips import Lamps, Line, Strip
from rtsep.ui.terminal.transport_bar import TransportBar

FRAME_SECONDS = 1 / 15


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
        Binding("c", "other_view"),
        Binding("t", "soundcheck('learn')"),
        Binding("plus", "soundcheck('add_takes')"),
        Binding("z", "soundcheck('undo')"),
        Binding("i", "choose"),
        Binding("n", "rename"),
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
        Binding("q", "quit"),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def __init__(
        self, session: Session, keeper: PresetKeeper, addresses: Sequence[str] = (), qr_code: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._addresses, self._qr_code = addresses, qr_code
        self._session, self._keeper = session, keeper
        sources = len(session.controls.sources)
        self.strips = [Strip(session.controls, source) for source in (*range(sources), None)]
        self._header, self._notice = Header(session), NoticeLine(session)
        self._faders, self._soundcheck = Horizontal(*self.strips, id="strips"), SoundcheckView(session)
        self._keys = Line(id="keys")
        self._lamps = Lamps(sources)
        self._bar = TransportBar(session.transport, session.bounce) if session.transport and session.bounce else None

    def compose(self) -> ComposeResult:
        yield from filter(None, (self._header, self._faders, self._soundcheck, self._bar, self._notice, self._keys))

    def on_mount(self) -> None:
        self._faders.set_class(bool(self._bar), "cramped")
        self._desk = self.screen  # the one under any prompt
        self._show_view(soundcheck=False)
        self.sync()
        self.set_interval(FRAME_SECONDS, self.sync)
        if self._qr_code:
            self.action_addresses()
        elif self._addresses:
            self._notice.tell(f"{self._addresses[0]} (a shows {'more' if self._addresses[1:] else 'it again'})")

    def sync(self) -> None:
        session = self._session
        if session.finished:
            self.exit(True)
        running = not session.watchdog.lost
        playing = self._lamps.update(session.dsp.stream.levels * running, FRAME_SECONDS)
        peaks, self_taught = session.dsp.peaks * running, session.soundcheck.self_taught()
        for strip, peak, plays, taught in zip(
            self.strips, peaks, [*playing, False], [*self_taught, False], strict=True
        ):
            strip.sync(float(peak), bool(plays), taught)
        if self._soundcheck.display:
            self._soundcheck.sync(self._knob.control.source or 0)
        self._header.sync()
        if self._bar:
            self._bar.sync()
        self._notice.sync(self._knob.control)

    async def on_event(self, event: events.Event) -> None:
        """Each key has its whole effect before the next is read.

        Textual would pass it through the widgets' queues, while the next went to a screen that it should have replaced.
        """
        if not isinstance(event, events.Key) or event.key == "ctrl+c":
            await super().on_event(event)
            return
        self.app_focus = True
        if isinstance(self.screen, Prompt) and self.screen.take_key(event):
            return
        if active := self.active_bindings.get(event.key):
            await self.run_action(active.binding.action, active.node)

    async def run_action(self, *arguments: Any, **named: Any) -> bool:
        """Whatever is refused is shown, and the mixer goes on."""
        try:
            return await super().run_action(*arguments, **named)
        except RtsepError as error:
            self._notice.tell(str(error))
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
        if self._faders.display and (sliders := self._strip.sliders):
            sliders[0].step(direction)

    def action_reset(self) -> None:
        self._knob.reset()

    async def action_press(self) -> None:
        if isinstance(self._knob, Switch):
            self._knob.toggle()
        elif isinstance(self._knob, Choice):
            await self.action_choose()
        elif self._bar:
            self._bar.action_pause()

    def action_switch(self, name: str) -> None:
        if switch := (self._strip.switches | self.strips[-1].switches).get(name):
            switch.toggle()

    def action_other_view(self) -> None:
        self._show_view(soundcheck=not self._soundcheck.display)

    def action_soundcheck(self, name: str) -> None:
        """Whichever strip is chosen, `learn` ends the take that is being played."""
        switches = [row.switches[name] for row in self._soundcheck.rows]
        listening = [switch for switch in switches if name == "learn" and switch.value]
        switch = listening[0] if listening else switches[self._source]
        if name == "undo" and not self._session.soundcheck.report(self._source).can_undo:
            raise RtsepError(f"{self._session.controls.sources[self._source]} has no take to undo.")
        switch.toggle()
        self._show_view(soundcheck=True)
        self._desk.set_focus(self._soundcheck.rows[switch.control.source or 0].switches["learn"])

    async def action_choose(self) -> None:
        await self.push_screen(ChoicePrompt(self._session.controls, Control("instrument", self._source)))

    async def action_rename(self) -> None:
        rename = functools.partial(self._session.rename, self._source)
        await self.push_screen(NamePrompt(self._session.controls.sources[self._source], rename))

    def action_learn(self) -> None:
        learner = self._session.learner
        if self._session.midi:
            learner.waiting_for = None if learner.waiting_for else self._knob.control
            self._notice.clear()
        else:
            self._notice.tell("There is no MIDI input to learn from. Start with --midi NAME.")

    def action_cancel(self) -> None:
        self._session.learner.waiting_for, self._session.learner.storing = None, False

    def action_store(self) -> None:
        self._session.learner.storing = not self._session.learner.storing

    def action_mix(self, number: int) -> None:
        learner = self._session.learner
        if learner.storing:
            learner.store_mix(number)
        elif not learner.surface.mixes.recall(number):
            self._notice.tell(f"There is no mix {number}. To store this one there, press p and then {number}.")

    def action_unlearn(self) -> None:
        self._session.learner.forget(self._knob.control)

    def action_save(self) -> None:
        self._notice.tell(f"Saved the show. Next time, add --preset {self._keeper.save()}")

    def action_addresses(self) -> None:
        if self._addresses:
            self.push_screen(Invitation(self._addresses, self._qr_code))

    async def action_quit(self) -> None:
        self._session.interrupt()
        self.exit(True)

    @property
    def _knob(self) -> Knob:
        if isinstance(self._desk.focused, Knob):
            return self._desk.focused
        return self.strips[0].fader if self._faders.display else self._soundcheck.rows[0].switches["learn"]

    @property
    def _strip(self) -> Strip:
        source = self._knob.control.source
        return self.strips[-1 if source is None else source]

    @property
    def _source(self) -> int:
        if (source := self._knob.control.source) is None:
            raise RtsepError("That is for a source's strip. Choose one with ← or →.")
        return source

    def _show_view(self, *, soundcheck: bool) -> None:
        """The same strip stays chosen."""
        source = self._knob.control.source or 0
        self._soundcheck.display, self._faders.display = soundcheck, not soundcheck
        if soundcheck and self._session.transport:
            self._session.transport.stays_open = True  # or the file's end would cut a take off
        self._keys.show(Text("\n").join(map(key_row, SOUNDCHECK if soundcheck else MIXER)))
        self._desk.set_focus(
            self._soundcheck.rows[source].switches["learn"] if soundcheck else self.strips[source].fader
        )
