"""The memory of `rtsep live` with its mixer and MIDI, on Linux: python -m tools.speed.live_memory [CHECKOUT...]

A file's pages count once, however many of the processes map them. PSS would do that too, but it also falls whenever
another program happens to use the same libraries.
"""

import os
import pty
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tools.soak.server import Server

HERE = Path(__file__).parents[2]
_SETTLING_SECONDS = 6


class Memory(NamedTuple):
    """In MB."""

    total: float
    own: float  # less the JACK server's segments, which are there with any client
    pss: float


def measure(checkout: Path, server: Server) -> Memory:
    screen, terminal = pty.openpty()
    command = [sys.executable, "-P", "-m", "rtsep", "live", "--device", "system", "--midi", "virtual"]
    environment = server.environment | {"PYTHONPATH": str(checkout), "TERM": "xterm-256color"}
    playing = threading.Event()
    with subprocess.Popen(command, env=environment, stdin=terminal, stdout=terminal, stderr=terminal) as live:
        os.close(terminal)
        threading.Thread(target=_watch, args=(screen, playing), daemon=True).start()
        try:
            while not playing.wait(0.2):
                if live.poll() is not None:
                    raise RuntimeError(f"rtsep live did not start in {checkout}")
            time.sleep(_SETTLING_SECONDS)
            main = psutil.Process(live.pid)
            return _memory([main, *main.children(recursive=True)])
        finally:
            live.terminate()


def _watch(screen: int, playing: threading.Event) -> None:
    with suppress(OSError), os.fdopen(screen, "rb") as lines:
        for line in lines:
            if b"Total latency" in line:
                playing.set()


def _memory(processes: list[psutil.Process]) -> Memory:
    maps = [each for process in processes for each in process.memory_maps()]
    files: dict[str, int] = {}
    for each in maps:
        files[each.path] = max(files.get(each.path, 0), each.rss - each.anonymous)
    total = sum(each.anonymous for each in maps) + sum(files.values())
    servers = sum(size for path, size in files.items() if path.startswith("/dev/shm/jack"))
    return Memory(total / 1e6, (total - servers) / 1e6, sum(each.pss for each in maps) / 1e6)


def main() -> None:
    print("| Checkout | All, MB | Less the JACK server's | Sum of PSS |\n| --- | --- | --- | --- |")
    with Server(period=1024, patient=True) as server:
        for checkout in (HERE, *map(Path, sys.argv[1:])):
            measure(checkout, server)  # a run that compiles keeps the compiler's memory
            print(f"| {checkout.name} |", *(f"{figure:.0f} |" for figure in measure(checkout, server)))


if __name__ == "__main__":
    main()
