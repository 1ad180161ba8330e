"""Latency, load, dropouts and the warning lamps, in the words that every face of the mixer shows."""

import time
from typing import TYPE_CHECKING, Literal, NamedTuple

from rtsep.engine.mixer.controls import LEARN
from rtsep.hosts.live.status import Status

if TYPE_CHECKING:
    from rtsep.hosts.live.session import Session

_LAMP_SECONDS = 2.0

Tone = Literal["plain", "strong", "unlit", "good", "recording", "alarm", "failed"]


class Word(NamedTuple):
    text: str
    tone: Tone = "plain"


class Indicators:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self._counts: dict[str, tuple[int, float]] = {}  # each with the time until which its lamp is lit

    def read(self) -> list[list[Word]]:
        """Each indicator, as the words that it is made of."""
        session, status = self._session, self._session.status()
        eased = status.iterations < session.dsp.stream.iterations
        items = [
            [Word(clock(status.seconds), "strong")],
            [Word(f"latency {status.milliseconds(status.latency_samples):.1f} ms")],
            [Word(f"load {session.supervisor.load:.0%}", "alarm" if eased else "plain")],
            [Word(dropouts(status), "alarm" if self._rose("dropouts", status.dropouts) else "plain")],
            self._signal(status),
        ]
        if session.controls.strips[:, LEARN].any():
            items.append([Word("LEARN", "recording")])
        if session.recorder:
            items.append([Word("REC", "failed" if session.recorder.failure else "recording")])
        if session.midi_ports:
            items.append([Word("MIDI", "good" if all(port.connected for port in session.midi_ports) else "failed")])
        mixes = session.learner.surface.mixes
        if current := mixes.current:
            items.append([Word(f"mix {mixes.names.get(current, current)}")])
        return items

    def _signal(self, status: Status) -> list[Word]:
        session = self._session
        if session.watchdog.lost:
            return [Word("NO DEVICE", "alarm")]
        if session.supervisor.fallback.is_on:
            return [Word("UNSEPARATED", "alarm")]
        if silent := session.supervisor.silence.silent:
            return [Word(f"NO {silent.upper()}", "alarm")]
        clips = {"in": status.clipped_input_samples, "out": status.limited_output_samples}
        return [Word("clip"), *(Word(side, "alarm" if self._rose(side, n) else "unlit") for side, n in clips.items())]

    def _rose(self, name: str, count: int) -> bool:
        before, until = self._counts.get(name, (0, 0.0))
        if count > before:
            self._counts[name] = count, (until := time.monotonic() + _LAMP_SECONDS)
        return time.monotonic() < until


def dropouts(status: Status) -> str:
    return f"dropouts {status.dropouts}{'+?' if status.xruns is None else ''}"


def clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))
