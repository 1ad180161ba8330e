"""All that a page shows of a session, in the parts that its frames carry."""

import math
import time
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from rtsep.engine.config.control_table import CONTROLS, ControlSpec, Curve
from rtsep.engine.config.midi_map import LONGEST_MIX_NAME
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.engine.processor.listeners import Reader
from rtsep.engine.transcription.ring import DRUM_CHANNEL
from rtsep.hosts.live.indicators import Indicators
from rtsep.hosts.live.session import Session
from rtsep.ui.remote.downloads import can_be_heard
from rtsep.ui.remote.frames import Frames, Log, Seen
from rtsep.ui.remote.readings import decibels, every_control, meters, shown_value

_KEPT_NOTICES = 50
_KEPT_COMMANDS = 500
_KEPT_NOTE_EVENTS = 600  # about as many as a piano roll shows
_MEMORY = 0.97  # from one frame to the next: about a second
_SAMPLES = 32  # of the DSP thread's last chunk, which is seldom shorter
_TINY = 1e-12


class View:
    def __init__(self, session: Session, reader: Reader, introduction: Sequence[str]) -> None:
        self._session, self._controls, self._reader = session, session.controls, reader
        self._indicators, self._stage = Indicators(session), Stage(session)
        self._shown = shown_controls(session.controls)
        self._notices, self._notes = Log(_KEPT_NOTICES), Log(_KEPT_NOTE_EVENTS)
        self.obeyed = Log(_KEPT_COMMANDS)  # their ids, from which a page that was cut off learns what was done
        self._frames = Frames(notices=self._notices, notes=self._notes, obeyed=self.obeyed)
        self._frames.update(layout=layout(session.controls), introduction=introduction)
        self._frames.update(liveRate=session.chain.engine.sample_rate if can_be_heard(session) else None)
        self._now = self._paused_seconds = 0.0  # the piano roll's clock, and what it has left out
        self._started_at = time.monotonic()
        self._is_outdated = True
        self._decoded: float | None = None

    def clock(self) -> float:
        return round(time.monotonic() - self._started_at, 3)

    def refresh(self, *, is_watched: bool) -> None:
        for notice in self._session.notices.read("page"):
            self._notices.add(self._notices.count + 1, *notice, self.clock())
        self._follow_notes()
        indicators = self._indicators.read()  # even unwatched, or an old dropout would light a new page's lamp
        if is_watched:
            self._frames.update(indicators=indicators, meters=meters(self._session), places=self._stage.places())
            self._frames.update(now=round(self._now, 3))
            self._update_soundcheck()
            self._update_controls()

    def outdate(self) -> None:
        """After a command: the frame that confirms it must show what it did."""
        self._is_outdated = True

    def frame(self, seen: Seen, answer: dict[str, Any]) -> str:
        if self._is_outdated:
            self._update_controls()
        return self._frames.next_for(seen, **answer, clock=self.clock())

    def _follow_notes(self) -> None:
        notes, now, transport = self._reader.read(), self._reader.now, self._session.transport
        if transport and transport.paused:
            self._paused_seconds = now - self._now
        else:
            self._now = now - self._paused_seconds
        for note in notes:
            seconds = round(note.time - self._paused_seconds, 3)
            self._notes.add(seconds, note.strip, note.pitch, note.velocity, note.channel == DRUM_CHANNEL)

    def _update_controls(self) -> None:
        controls, mixes = self._controls, self._session.learner.surface.mixes
        self._is_outdated, current = False, mixes.current
        self._frames.update(
            names=controls.sources,
            values={key: finite(shown_value(controls, control)) for key, control in self._shown.items()},
            automatic=[key for key, control in self._shown.items() if controls.is_automatic(control)],
            heard=[controls.is_heard(source) for source in range(len(controls.sources))],
            mixes=[(number, mixes.names.get(number, ""), number == current) for number in sorted(mixes.stored)],
            discarded=[(each.serial, each.number, each.name) for each in mixes.discarded],
        )
        self._update_transport()

    def _update_soundcheck(self) -> None:
        soundcheck = self._session.soundcheck
        reports = map(soundcheck.report, range(len(self._controls.sources)))
        self._frames.update(
            takes=[report._replace(seconds=round(report.seconds, 1))._asdict() for report in reports],
            self_taught=soundcheck.self_taught(),
            input=decibels(0 if self._session.watchdog.lost else soundcheck.input_peak),
        )

    def _update_transport(self) -> None:
        transport, bounce = self._session.transport, self._session.bounce
        if not (transport and bounce):
            return
        writing = None if (progress := bounce.progress) is None else round(progress, 2)
        state = {"name": PurePath(transport.name).name, "duration": transport.duration, "loop": transport.loop}
        self._frames.update(transport=state | {"paused": transport.paused, "writing": writing})
        self._frames.update(written=bounce.written and bounce.written.name)
        self._frames.update(position=round(transport.seconds, 2))
        if (decoded := math.floor(10 * transport.decoded)) != self._decoded:  # it is large, so it goes in ten steps
            self._decoded = decoded
            self._frames.update(waveform=[round(peak, 3) for peak in transport.waveform.tolist()])


class Stage:
    """Where each source sits between left and right, for the page to draw.

    A mono input's sources are where the mixer puts them. A stereo input's have places of their own.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._controls = session, session.controls
        self._powers = np.zeros((len(session.controls.sources), 2))

    def places(self) -> list[tuple[float, float]] | None:
        """Each source's position from -1 to 1, and its spread to each side. None if the output has no sides."""
        controls = self._controls
        if not controls.stereo and controls.source_width == 1:
            return None
        own = self._own_positions()
        if not controls.stereo:
            return [(round(position, 2), 0.0) for position in own]
        width, places = controls[Control("width")], []
        for source, position in enumerate(own):
            pan, spread = (width * controls[Control(name, source)] for name in ("pan", "spread"))
            place = min(max(pan + spread * position, -1.0), 1.0)
            places.append((round(place, 2), round(min(spread, 1.0), 2) if controls.inputs == 1 else 0.0))
        return places

    def _own_positions(self) -> list[float]:
        """By the mixer's pan law, (R - L) / (R + L). The DSP thread may be writing the chunk, which a mean forgives."""
        if self._controls.inputs == 2:
            stems = self._session.dsp.work.signals[:_SAMPLES, : len(self._powers), :2]
            self._powers = _MEMORY * self._powers + np.square(stems, dtype=np.float64).sum(axis=0)
        left, right = np.sqrt(self._powers.T)
        return np.nan_to_num((right - left) / (right + left + _TINY)).tolist()


def layout(controls: Controls) -> dict[str, Any]:
    """The table of controls, as the page builds its strips from it."""
    specs = [_described(spec, controls) for spec in CONTROLS.values() if _acts(spec, controls)]
    return {"controls": specs, "inputs": controls.inputs, "longestMixName": LONGEST_MIX_NAME}


def shown_controls(controls: Controls) -> dict[str, Control]:
    """By the page's key for each: its strip's index or "main", a slash, and its name."""
    shown = (control for control in every_control(controls) if _acts(control.spec, controls))
    return {f"{'main' if each.source is None else each.source}/{each.name}": each for each in shown}


def finite(value: Any) -> Any:
    """JSON has no infinity, so a closed fader is the text that presets and `Processor.set` also take."""
    return "-inf" if value == -math.inf else value


def _acts(spec: ControlSpec, controls: Controls) -> bool:
    return controls.route in spec.routes


def _described(spec: ControlSpec, controls: Controls) -> dict[str, Any]:
    choices: list[tuple[str | int, str]] = [(choice, choice.replace("_", " ")) for choice in spec.choices]
    if spec.curve is Curve.CHANNEL:
        pairs = ((first, range(first, first + controls.source_width)) for first in controls.output_choices)
        choices = [(first, "+".join(map(str, channels))) for first, channels in pairs]
    return {
        "name": spec.name,
        "scope": spec.scope.name.lower(),
        "curve": "choice" if choices else spec.curve.name.lower(),
        "bounds": [finite(bound) for bound in spec.bounds],
        "default": finite(spec.default),
        "choices": choices,
        "unit": spec.unit,
        "help": spec.help,
    }
