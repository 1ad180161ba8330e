"""The terminal mixer's top line: latency, load, dropouts and warning lamps."""

import time

from rich.text import Text

from rtsep.live.session import Session
from rtsep.terminal.knobs import DIM
from rtsep.terminal.status_lines import clock, dropouts
from rtsep.terminal.strips import Line

_LAMP_SECONDS = 2.0
_ALARM = "bold #101318 on #f0524f"


class Header(Line):
    def __init__(self, session: Session) -> None:
        super().__init__(id="header")
        self._session = session
        self._counts: dict[str, tuple[int, float]] = {}  # each with the time until which its lamp is lit

    def sync(self) -> None:
        session, status = self._session, self._session.status()
        eased = status.iterations < session.dsp.stream.iterations
        items = [
            Text(clock(status.seconds), "bold"),
            Text(f"latency {status.milliseconds(status.latency_samples):.1f} ms"),
            Text(f"load {session.supervisor.load:.0%}", _ALARM if eased else ""),
            Text(dropouts(status), _ALARM if self._rose("dropouts", status.dropouts) else ""),
        ]
        if session.watchdog.lost:
            items.append(Text("NO DEVICE", _ALARM))
        elif session.supervisor.fallback.is_on:
            items.append(Text("UNSEPARATED", _ALARM))
        elif silent := session.supervisor.silence.silent:
            items.append(Text(f"NO {silent.upper()}", _ALARM))
        else:
            clips = {"in": status.clipped_input_samples, "out": status.limited_output_samples}
            lamps = (Text(side, _ALARM if self._rose(side, count) else DIM) for side, count in clips.items())
            items.append(Text(" ").join([Text("clip"), *lamps]))
        if session.recorder:
            items.append(Text("REC", f"strike {_ALARM}" if session.recorder.failure else "bold #f0524f"))
        if session.midi_ports:
            connected = all(port.connected for port in session.midi_ports)
            items.append(Text("MIDI", "#4fc47a" if connected else f"strike {_ALARM}"))
        if mix := session.learner.surface.mixes.current:
            items.append(Text(f"mix {mix}"))
        self.show(Text("  ").join(items))

    def _rose(self, name: str, count: int) -> bool:
        before, until = self._counts.get(name, (0, 0.0))
        if count > before:
            self._counts[name] = count, (until := time.monotonic() + _LAMP_SECONDS)
        return time.monotonic() < until
