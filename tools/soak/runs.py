"""One client on a JACK server of its own, fed with music and MIDI."""

import json
import os
import pty
import signal
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import soxr

from rtsep.demo import piece as demo_piece
from tools.soak.controller import CONTROL_CHANGE, controller
from tools.soak.probe import Probe, delay_between
from tools.soak.server import Server

MESSAGES_A_SECOND = 1000

_COMMAND = "live --device system --midi virtual"

# rtsep, with a Python thread that starts to spin on SIGUSR1
_PROGRAM = """
import signal, threading
from rtsep.cli.app import main

def spin():
    while True:
        pass

signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=spin, daemon=True).start())
main()
"""


@dataclass
class Result:
    stats: dict[str, Any] = field(default_factory=dict)
    round_trips: list[int] = field(default_factory=list)  # in samples, at the start and at the end
    megabytes: list[float] = field(default_factory=list)  # with its driver processes, a tenth in and at the end
    messages: int = 0
    screen_bytes: int = 0


def run(client: str, seconds: float, period: int, together: Any, options: list[str], checkout: Path | None) -> Result:
    """`client` is "bare", "other" (the rtsep in `checkout`), "rtsep" or "spinning".

    One of the first two and one of the others share the barrier `together`, and are measured at one time.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave no server behind
    result = Result()
    # They start in turn: JACK names a client's socket without its server, so namesakes collide while they open.
    is_first = client in ("bare", "other")
    if not is_first:
        together.wait()
    with Server(period=period) as server:
        music = soxr.resample(sum(demo_piece.parts().values()), demo_piece.SAMPLE_RATE, server.sample_rate)
        with closing(Probe(server, music / 2)) as probe:
            started = _bare(server, result) if client == "bare" else _rtsep(server, result, options, checkout)
            with started as process, controller(server, None if client == "bare" else "rtsep:in") as desk:
                probe.patch("PortAudio:in_0", ["PortAudio:out_0", "PortAudio:out_1"])
                if is_first:
                    together.wait()
                together.wait()
                if client in ("bare", "spinning"):
                    process.send_signal(signal.SIGUSR1)  # the bare client starts to count, or the thread to spin
                for share in (0.1, 0.9):
                    result.messages += _move_faders(desk, share * seconds)
                    result.round_trips.append(_round_trip(probe, server.sample_rate))
                    family = [parent := psutil.Process(process.pid), *parent.children()]
                    result.megabytes.append(sum(each.memory_info().rss for each in family) / 1e6)
    return result


def _round_trip(probe: Probe, rate: int) -> int:
    sent, returned = probe.listen(0.5, probe.position - rate // 2)
    return delay_between(sent, returned.sum(axis=1))


def _move_faders(desk: Any, seconds: float) -> int:
    """Sweep the four faders, and return how many messages that took."""
    start, sent = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        for number in range(sent, sent := int(elapsed * MESSAGES_A_SECOND)):
            desk.send_message([CONTROL_CHANGE, 20 + number % 4, round(80 + 20 * np.sin(number / 300))])
        time.sleep(0.002)
    return sent


@contextmanager
def _bare(server: Server, result: Result) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "tools.soak.pass_through"]
    with _running(command, server, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        yield process
        process.send_signal(signal.SIGINT)
        result.stats = {"dropouts": int(process.communicate(timeout=30)[0])}


@contextmanager
def _rtsep(
    server: Server, result: Result, options: list[str], checkout: Path | None
) -> Iterator[subprocess.Popen[bytes]]:
    """Run it on a terminal of 80 by 24, so that the mixer is drawn."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    drawn = threading.Event()

    def watch() -> None:
        with suppress(OSError), open(screen, "rb", buffering=0) as stream:  # noqa: PTH123
            while data := stream.read(1 << 16):
                result.screen_bytes += len(data)
                if b"Master" in data:
                    drawn.set()

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder, "stats.json")
        command = [sys.executable, "-c", _PROGRAM, *_COMMAND.split(), "--stats", str(stats), *options]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        with _running(command, server, cwd=checkout, **streams) as process:  # `python -c` imports from its folder
            os.close(terminal)
            while not drawn.wait(0.1):
                if process.poll() is not None:
                    raise RuntimeError("rtsep live ended before it drew its mixer")
            yield process
            process.send_signal(signal.SIGINT)
            process.wait(30)
        result.stats = json.loads(stats.read_text(encoding="utf-8"))


@contextmanager
def _running(command: list[str], server: Server, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    environment = server.environment | {"TERM": "xterm-256color"}
    with subprocess.Popen(command, env=environment, start_new_session=True, **options) as process:
        try:
            while "PortAudio:out_1" not in server.ports() and process.poll() is None:
                time.sleep(0.2)
            yield process
        finally:
            process.kill()
