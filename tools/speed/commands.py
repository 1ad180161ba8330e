"""The `rtsep` command as a user meets it: start-up, long files and many files."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import soundfile

import rtsep
from rtsep.engine.jit.parallel import cores
from tools.soak.server import Server
from tools.speed.music import RATE, SECONDS, ensemble
from tools.speed.timing import Row, above_limit, against

_RTSEP = (sys.executable, "-m", "rtsep")


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # resident, at the peak


def startup() -> Iterator[Row]:
    python = _least(lambda: _run(sys.executable, "-c", "").seconds)
    numba = _least(lambda: _run(sys.executable, "-c", "import numba").seconds)

    yield above_limit("`rtsep --help`", _least(lambda: _run(*_RTSEP, "--help").seconds), "Python alone", python)
    with _recording(1) as path:
        seconds = _least(lambda: _run(*_RTSEP, "upmix", path, "-o", "-").seconds)
    yield above_limit("`rtsep upmix` of one second", seconds, "importing Numba", numba)
    if not shutil.which("jackd"):
        print("Left out the start of `rtsep live`, which needs jackd.", file=sys.stderr)
        return
    with Server() as server:
        seconds = _least(lambda: _until_playing(server))
    yield above_limit("`rtsep live`, until it plays", seconds, "importing Numba", numba)


def jobs() -> Iterator[Row]:
    files = 2 * cores()
    with _recording(60) as path:
        inputs = [shutil.copy(path, path.with_stem(f"take-{number}")) for number in range(files)]
        command = (*_RTSEP, "upmix", *inputs, "-o", path.parent / "stereo", "--force")
        rtsep.Processor(RATE).process(ensemble(4)[0][:RATE])  # so that neither run compiles
        ours, single = _run(*command).seconds, _run(*command, "--jobs", "1").seconds
    yield against(f"`rtsep upmix` of {files} one-minute files on {cores()} cores", ours, "`--jobs 1`", single)


def first_compile() -> Iterator[Row]:
    """Live audio adds its own few kernels to those that a file has compiled."""
    with _recording(1) as path, Server() as server:
        environment = server.environment | {"NUMBA_CACHE_DIR": str(path.parent / "cache")}
        commands = {"upmix": (path, "-o", "-"), "live": ("--no-ui", "--device", "system", "--duration", "0.3")}
        for work, name in (("The first `rtsep upmix`", "upmix"), ("The first `rtsep live`, after that", "live")):
            first, second = (_run(*_RTSEP, name, *commands[name], environment=environment).seconds for _ in range(2))
            yield above_limit(work, first, "the second", second)


def long() -> Iterator[Row]:
    def separate(seconds: int) -> Usage:
        with _recording(seconds) as path:
            return _run(*_RTSEP, "separate", path, "-o", "-")

    _, short, hour = separate(1), separate(6 * 60), separate(60 * 60)
    yield above_limit("`rtsep separate` of 60 minutes, CPU time", hour.cpu_seconds, "6 minutes", short.cpu_seconds)
    beside = f"6 minutes: {short.megabytes:.0f} MB"
    yield Row(
        "The same, peak memory", f"{hour.megabytes:.0f} MB", beside, hour.megabytes / short.megabytes, "{} × the memory"
    )


@contextmanager
def _recording(seconds: int) -> Iterator[Path]:
    """A file of the band's piece, played over and over."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "band.wav")
        with soundfile.SoundFile(path, "w", RATE, 1) as file:
            for start in range(0, seconds, SECONDS):
                file.write(ensemble(4)[0][: (seconds - start) * RATE])
        yield path


def _least(measure: Callable[[], float]) -> float:
    return min(measure() for _ in range(4))  # the first may compile, or read from a cold disk


def _run(*command: str | Path, environment: Mapping[str, str] | None = None) -> Usage:
    """Memory is sampled, because the peak that Linux keeps for a child starts at its parent's size."""
    began, cpu, peak, said = time.perf_counter(), _cpu_of_children(), 0, None
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        while said is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, psutil.Process(child.pid).memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                said = child.communicate(timeout=0.1)[1]
    if child.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{said.decode()}")
    return Usage(time.perf_counter() - began, _cpu_of_children() - cpu, peak / 1e6)


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def _until_playing(server: Server) -> float:
    command = [*_RTSEP, "live", "--no-ui", "--device", "system", "--duration", "0.3"]
    began, said = time.perf_counter(), ""
    with subprocess.Popen(command, env=server.environment, stderr=subprocess.PIPE, text=True) as child:
        for line in child.stderr or ():
            if line.startswith("Live on "):  # printed once the stream runs
                seconds = time.perf_counter() - began
                child.communicate()
                return seconds
            said += line
    sys.exit(f"rtsep live ended without playing:\n{said}")
