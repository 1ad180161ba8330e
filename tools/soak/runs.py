"""One client on a JACK server of its own, fed with music and MIDI."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import soxr

from rtsep.cli.synth import piece as demo_piece
from tools.soak.controller import CONTROL_CHANGE, controller, listener
from tools.soak.crowd import crowd
from tools.soak.following import Delays, time_following
from tools.soak.probe import Probe, delay_between
from tools.soak.server import Server
from tools.soak.terminal import Terminal

MESSAGES_A_SECOND = 1000

_COMMAND = "live --device system --midi virtual"
_REMOTE_OPTIONS = "--web 0 --osc 0 --midi-out lamps"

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
    crowd: Counter[str] = field(default_factory=Counter)
    delays: Delays = field(default_factory=dict)


def run(client: str, seconds: float, period: int, together: Any, options: list[str], checkout: Path | None) -> Result:
    """`client` is "bare", "other" (the rtsep in `checkout`), "visited", "rtsep", "spinning" or "crowded".

    One of the first three and one of the others share the barrier `together`, and are measured at one time.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave no server behind
    result, terminal = Result(), Terminal()
    # They start in turn: JACK names a client's socket without its server, so namesakes collide while they open.
    is_first = client in ("bare", "other", "visited")
    if not is_first:
        together.wait()
    with Server(period=period) as server, ExitStack() as stack:
        music = soxr.resample(sum(demo_piece.parts().values()), demo_piece.SAMPLE_RATE, server.sample_rate)
        probe = stack.enter_context(closing(Probe(server, music / 2)))
        if is_remote := client in ("visited", "crowded"):
            lamps, options = stack.enter_context(listener(server)), [*_REMOTE_OPTIONS.split(), *options]
        started = _bare(server, result) if client == "bare" else _rtsep(server, result, options, checkout, terminal)
        process = stack.enter_context(started)
        desk = stack.enter_context(controller(server, None if client == "bare" else "rtsep:in"))
        probe.patch("PortAudio:in_0", ["PortAudio:out_0", "PortAudio:out_1"])
        if is_first:
            together.wait()
        if client == "crowded":
            result.crowd = stack.enter_context(crowd(terminal.page_address, terminal.osc_port, seconds))
        together.wait()
        if client in ("bare", "spinning"):
            process.send_signal(signal.SIGUSR1)  # the bare client starts to count, or the thread to spin
        if is_remote:
            following = stack.enter_context(ThreadPoolExecutor(1)).submit(
                time_following, terminal, desk, lamps, seconds
            )
        for share in (0.1, 0.9):
            result.messages += _move_faders(desk, range(20 + is_remote, 24), share * seconds)
            result.round_trips.append(_round_trip(probe, server.sample_rate))
            family = [parent := psutil.Process(process.pid), *parent.children()]
            result.megabytes.append(sum(each.memory_info().rss for each in family) / 1e6)
        if is_remote:
            result.delays = following.result()
    return result


def _round_trip(probe: Probe, rate: int) -> int:
    sent, returned = probe.listen(0.5, probe.position - rate // 2)
    return delay_between(sent, returned.sum(axis=1))


def _move_faders(desk: Any, controllers: Sequence[int], seconds: float) -> int:
    """Sweep those faders, and return how many messages that took."""
    start, sent = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        for number in range(sent, sent := int(elapsed * MESSAGES_A_SECOND)):
            value = round(80 + 20 * np.sin(number / 300))
            desk.send_message([CONTROL_CHANGE, controllers[number % len(controllers)], value])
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
    server: Server, result: Result, options: list[str], checkout: Path | None, terminal: Terminal
) -> Iterator[subprocess.Popen[bytes]]:
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder, "stats.json")
        command = [sys.executable, "-c", _PROGRAM, *_COMMAND.split(), "--stats", str(stats), *options]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.device)
        with _running(command, server, cwd=checkout, **streams) as process:  # `python -c` imports from its folder
            os.close(terminal.device)
            while not terminal.shows_mixer.wait(0.1):
                if process.poll() is not None:
                    raise RuntimeError("rtsep live ended before it drew its mixer")
            yield process
            process.send_signal(signal.SIGINT)
            process.wait(30)
        result.stats, result.screen_bytes = json.loads(stats.read_text(encoding="utf-8")), terminal.bytes_drawn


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
