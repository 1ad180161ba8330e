"""What a page shows, as JSON. Each part is encoded once for all the pages, and sent only to those that lack it."""

import itertools
import json
import math
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from rtsep.config.control_table import CONTROLS, ControlSpec, Curve
from rtsep.config.midi_map import LONGEST_MIX_NAME
from rtsep.live.indicators import Indicators
from rtsep.mixer.controls import Control
from rtsep.remote.readings import every_control, meters, shown_value
from rtsep.remote.stage import Stage

if TYPE_CHECKING:
    from rtsep.live.session import Session

_KEPT_NOTICES = 50


@dataclass
class Seen:
    """What one page has been sent."""

    parts: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # of each log's entries


class Log:
    """Entries that add up, where a part would replace the last. A page that opens late gets the latest."""

    def __init__(self, kept: int) -> None:
        self.count = 0
        self._entries: deque[str] = deque(maxlen=kept)

    def extend(self, entries: Iterable[Any]) -> None:
        for entry in entries:
            self._entries.append(_encoded(entry))
            self.count += 1

    def since(self, count: int) -> str:
        newest_first = list(itertools.islice(reversed(self._entries), self.count - count))
        return f"[{','.join(reversed(newest_first))}]"


class View:
    def __init__(self, session: "Session") -> None:
        self._session, self._controls = session, session.controls
        self._indicators, self._stage = Indicators(session), Stage(session)
        route = "stereo" if self._controls.stereo else "sources"
        specs = {name: self._described(spec) for name, spec in CONTROLS.items() if spec.route in (None, route)}
        self._shown = {_key(control): control for control in every_control(self._controls) if control.name in specs}
        self._parts = {"layout": _encoded({"controls": list(specs.values()), "longestMixName": LONGEST_MIX_NAME})}
        self._started_at = time.monotonic()
        self._logs = {"notices": Log(_KEPT_NOTICES)}
        self._is_outdated = True
        self._decoded: float | None = None

    def clock(self) -> float:
        return round(time.monotonic() - self._started_at, 3)

    def refresh(self, *, is_watched: bool) -> None:
        notices = self._logs["notices"]
        notices.extend((notices.count + 1, *notice, self.clock()) for notice in self._session.notices.read("page"))
        if not is_watched:
            return
        self._update(
            meters=meters(self._session),
            places=self._stage.places(),
            indicators=self._indicators.read(),
        )
        self._update_controls()

    def outdate(self) -> None:
        """After a command: the frame that confirms it must show what it did."""
        self._is_outdated = True

    def frame(self, seen: Seen, own: dict[str, Any]) -> str:
        """What is new to a page, beside what is for that page alone."""
        if self._is_outdated:
            self._update_controls()
        news = {name: part for name, part in self._parts.items() if seen.parts.get(name) != part}
        seen.parts |= news
        for name, log in self._logs.items():
            if log.count > (count := seen.counts.get(name, 0)):
                news[name], seen.counts[name] = log.since(count), log.count
        news |= {name: _encoded(value) for name, value in (own | {"clock": self.clock()}).items()}
        return "{" + ",".join(f'"{name}":{part}' for name, part in news.items()) + "}"

    def _update(self, **parts: Any) -> None:
        self._parts |= {name: _encoded(part) for name, part in parts.items()}

    def _update_controls(self) -> None:
        controls, mixes = self._controls, self._session.learner.surface.mixes
        self._is_outdated = False
        self._update(
            names=controls.sources,
            values={key: _finite(shown_value(controls, control)) for key, control in self._shown.items()},
            automatic=[key for key, control in self._shown.items() if controls.is_automatic(control)],
            heard=[controls.is_heard(source) for source in range(len(controls.sources))],
            mixes=[(number, mixes.names.get(number, ""), number == mixes.current) for number in sorted(mixes.stored)],
        )
        self._update_transport()

    def _update_transport(self) -> None:
        transport, bounce = self._session.transport, self._session.bounce
        if not (transport and bounce):
            return
        writing = None if (progress := bounce.progress) is None else round(progress, 2)
        state = {"name": PurePath(transport.name).name, "duration": transport.duration, "loop": transport.loop}
        self._update(transport=state | {"paused": transport.paused, "writing": writing})
        self._update(position=round(transport.seconds, 2))
        if (decoded := math.floor(10 * transport.decoded)) != self._decoded:  # it is large, so it goes in ten steps
            self._decoded = decoded
            self._update(waveform=[round(peak, 3) for peak in transport.waveform.tolist()])

    def _described(self, spec: ControlSpec) -> dict[str, Any]:
        controls = self._controls
        choices: list[tuple[str | int, str]] = [(choice, choice.replace("_", " ")) for choice in spec.choices]
        if spec.curve is Curve.CHANNEL:
            pairs = ((first, range(first, first + controls.source_width)) for first in controls.output_choices)
            choices = [(first, "out " + "+".join(map(str, channels))) for first, channels in pairs]
        return {
            "name": spec.name,
            "scope": spec.scope.name.lower(),
            "curve": "choice" if choices else spec.curve.name.lower(),
            "bounds": [_finite(bound) for bound in spec.bounds],
            "default": _finite(spec.default),
            "choices": choices,
            "unit": spec.unit,
            "help": spec.help,
        }


def _key(control: Control) -> str:
    return f"{'main' if control.source is None else control.source}/{control.name}"


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a closed fader is the text that presets and `Processor.set` also take."""
    return "-inf" if value == -math.inf else value


def _encoded(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
