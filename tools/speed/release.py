"""This code beside the last release, on the same music, in turns. Each runs `timed.py` in a process of its own."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rtsep.engine.jit.parallel import cores
from tools.speed.music import RATE, ensemble, soundchecks
from tools.speed.timing import Row, above_limit, against, share_of

RELEASE, VERSION = "20b745c", "0.3.0"

_ROOT = Path(__file__).parents[2]
_TURNS = 3
_WORKS: dict[str, dict[str, Any]] = {
    **{
        f"4 learned sources, `{latency}`": {"learned": True, "latency": latency}
        for latency in ("normal", "low", "lowest")
    },
    "A band by name": {"sources": ["bass", "drums", "vocals", "other"]},
    "No options": {},
}
_SHORT_CALLS = (RATE, "normal"), (RATE, "lowest"), (2 * RATE, "normal")


def release() -> Iterator[Row]:
    with _both() as (folder, trees):
        for work, options in _WORKS.items():
            ours, theirs = _in_turns(folder, trees, options)
            yield against(work, ours.sum(), VERSION, theirs.sum())
        for rate, latency in _SHORT_CALLS:
            options = {"learned": True, "rate": rate, "latency": latency, "frames": 64}
            for tree, times in zip(("", f", {VERSION}"), _in_turns(folder, trees, options), strict=True):
                work = f"Calls of 64 frames, {rate // 1000} kHz, `{latency}`: 99.9th percentile{tree}"
                yield share_of(work, float(np.quantile(times, 0.999)), "a call", 64 / rate)


def release_compile() -> Iterator[Row]:
    with _both() as (folder, trees):
        ours, theirs = (
            _run(folder, tree, {"compile": True}, cache=folder / f"cache-{n}")[0] for n, tree in enumerate(trees)
        )
    yield above_limit(f"The wait for a new install's first sound, on {cores()} cores", ours, VERSION, theirs)


@contextmanager
def _both() -> Iterator[tuple[Path, tuple[Path, Path]]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "archive", "-o", folder / "release.tar", RELEASE], cwd=_ROOT, check=True)
        with tarfile.open(folder / "release.tar") as archive:
            archive.extractall(folder / "release", filter="data")
        arrays: dict[str, Any] = {"mixture": ensemble(4)[0], **soundchecks(4)}
        np.savez(folder / "music.npz", **arrays)
        yield folder, (_ROOT, folder / "release")


def _in_turns(folder: Path, trees: tuple[Path, Path], options: dict[str, Any]) -> np.ndarray:
    """(trees, calls): each call's least time."""
    return np.min([[_run(folder, tree, options) for tree in trees] for _ in range(_TURNS)], axis=0)


def _run(folder: Path, tree: Path, options: dict[str, Any], cache: Path | None = None) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(tree)} | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("timed.py")),
        str(folder / "music.npz"),
        json.dumps(options),
    ]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
