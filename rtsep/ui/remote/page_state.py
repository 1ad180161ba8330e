"""All that a page shows of a session, in the parts that its frames carry."""

import math
import time
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from rtsep.engine.processor.listeners import Reader
from rtsep.engine.transcription.ring import DRUM_CHANNEL
from rtsep.hosts.live.indicators import Indicators
from rtsep.ui.remote.frames import Frames, Log, Seen
from rtsep.ui.remote.layout import finite, layout, shown_controls
from rtsep.ui.remote.readings import decibels, meters, shown_value
from rtsep.ui.remote.stage import Stage

if TYPE_CHECKING:
    from rtsep.hosts.live.session import Session

_KEPT_NOTICES = 50
_KEPT_NOTE_EVENTS = 600  # about as many as a piano roll shows


class View:
    def __init__(self, session: "Session", reader: Reader) -> None:
        self._session, self._controls, self._reader = session, session.controls, reader
        self._indicators, self._stage = Indicators(session), Stage(session)
        self._shown = shown_controls(session.controls)
        self._notices, self._notes = Log(_KEPT_NOTICES), Log(_KEPT_NOTE_EVENTS)
        self._frames = Frames(notices=self._notices, notes=self._notes)
        self._frames.update(layout=layout(session.controls))
        self._started_at = time.monotonic()
        self._is_outdated = True
        self._decoded: float | None = None

    def clock(self) -> float:
        return round(time.monotonic() - self._started_at, 3)

    def refresh(self, *, is_watched: bool) -> None:
        for notice in self._session.notices.read("page"):
            self._notices.add(self._notices.count + 1, *notice, self.clock())
        for note in self._reader.read():
            self._notes.add(round(note.time, 3), note.strip, note.pitch, note.velocity, note.channel == DRUM_CHANNEL)
        indicators = self._indicators.read()  # even unwatched, or an old dropout would light a new page's lamp
        if is_watched:
            self._frames.update(indicators=indicators, meters=meters(self._session), places=self._stage.places())
            self._frames.update(now=round(self._reader.now, 3))
            self._update_soundcheck()
            self._update_controls()

    def outdate(self) -> None:
        """After a command: the frame that confirms it must show what it did."""
        self._is_outdated = True

    def frame(self, seen: Seen, answer: dict[str, Any]) -> str:
        if self._is_outdated:
            self._update_controls()
        return self._frames.next_for(seen, **answer, clock=self.clock())

    def _update_controls(self) -> None:
        controls, mixes = self._controls, self._session.learner.surface.mixes
        self._is_outdated = False
        self._frames.update(
            names=controls.sources,
            values={key: finite(shown_value(controls, control)) for key, control in self._shown.items()},
            automatic=[key for key, control in self._shown.items() if controls.is_automatic(control)],
            heard=[controls.is_heard(source) for source in range(len(controls.sources))],
            mixes=[(number, mixes.names.get(number, ""), number == mixes.current) for number in sorted(mixes.stored)],
        )
        self._update_transport()

    def _update_soundcheck(self) -> None:
        soundcheck = self._session.soundcheck
        reports = map(soundcheck.report, range(len(self._controls.sources)))
        self._frames.update(
            takes=[report._replace(seconds=round(report.seconds, 1))._asdict() for report in reports],
            input=decibels(0 if self._session.watchdog.lost else soundcheck.input_peak),
        )

    def _update_transport(self) -> None:
        transport, bounce = self._session.transport, self._session.bounce
        if not (transport and bounce):
            return
        writing = None if (progress := bounce.progress) is None else round(progress, 2)
        state = {"name": PurePath(transport.name).name, "duration": transport.duration, "loop": transport.loop}
        self._frames.update(transport=state | {"paused": transport.paused, "writing": writing})
        self._frames.update(position=round(transport.seconds, 2))
        if (decoded := math.floor(10 * transport.decoded)) != self._decoded:  # it is large, so it goes in ten steps
            self._decoded = decoded
            self._frames.update(waveform=[round(peak, 3) for peak in transport.waveform.tolist()])
