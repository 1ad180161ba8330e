"""How soon each face of the mixer follows a move of the first fader on another."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from rtsep.io.midi.echoes import ECHO_SECONDS
from tools.soak.clients import OscClient, Page
from tools.soak.controller import CONTROL_CHANGE
from tools.soak.terminal import Terminal

Delays = dict[str, list[float]]  # in seconds, by the face that followed

_CONTROLLER = 20
_PATIENCE_SECONDS = 5  # a move that is never followed counts as this late


def time_following(terminal: Terminal, desk: Any, lamps: Callable[[], list[list[int]]], seconds: float) -> Delays:
    """A page, OSC and MIDI close the fader in turn, and each time the terminal opens it again."""
    delays: Delays = defaultdict(list)
    chance, end = random.Random(0), time.monotonic() + seconds
    with closing(Page(terminal.page_address)) as page, closing(OscClient(terminal.osc_port)) as osc:
        osc.send("/subscribe")
        shown = {  # whether each shows the fader closed
            "page": lambda: page.catch_up()["values"]["0/gain"] == "-inf",
            "OSC": lambda: _caught_up(osc).get("/source/1/gain") == -math.inf,
            "MIDI": lambda: next((each[2] for each in reversed(lamps()) if each[1] == _CONTROLLER), None) == 0,
            "terminal": lambda: b"off" in terminal.drawn,
        }
        moves: dict[str, Callable[[], object]] = {
            "page": lambda: page.send("set", {"0/gain": "-inf"}),
            "OSC": lambda: osc.send("/source/1/gain", -math.inf),
            "MIDI": lambda: desk.send_message([CONTROL_CHANGE, _CONTROLLER, 0]),
            "terminal": lambda: terminal.type(b"0"),
        }
        while time.monotonic() < end:
            for mover in ("MIDI", "terminal", "page", "terminal", "OSC", "terminal"):
                # Out of step with every face's frames. Sooner, MIDI's move would be taken for an echo of the last.
                due = time.monotonic() + chance.uniform(0.3, 0.4) + ECHO_SECONDS * (mover == "MIDI")
                while time.monotonic() < due:
                    time.sleep(0.05)
                    for look in shown.values():
                        look()
                terminal.drawn.clear()
                waiting, start = set(shown) - {mover}, time.monotonic()
                moves[mover]()
                while waiting:
                    delay = time.monotonic() - start
                    for face in list(waiting):
                        if shown[face]() == (mover != "terminal") or delay > _PATIENCE_SECONDS:
                            delays[face].append(time.monotonic() - start)
                            waiting.remove(face)
                    time.sleep(0.001)
    return dict(delays)


def _caught_up(osc: OscClient) -> dict[str, Any]:
    with suppress(BlockingIOError):
        while True:
            osc.read(0)
    return osc.told
