"""The plugin against the library, its longest calls and its memory."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

import rtsep
from rtsep.arrays import Doubles, Floats
from rtsep.engine.config.preset import Preset
from rtsep.hosts.plugin.build import build_bundles
from rtsep.hosts.plugin.bundles import write_bundle
from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.targets import this_platform
from tools.speed.lv2_host import Player, playing
from tools.speed.music import RATE, ensemble
from tools.speed.timing import Row, above_limit, figure, share_of

_SECONDS, _PASSES, _TURNS = 10, 3, 10
_BLOCKS = (64, 128, 256)
_LONG_BLOCK = 4096  # where calling from Python costs neither side anything
_TARGET_MB = 35


def plugin() -> Iterator[Row]:
    """The plugin makes the upmix and the stems; the library's Processor makes only the upmix."""
    music, target = ensemble(4)[0][: _SECONDS * RATE], this_platform()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        bundle = Path(folder, "speed.lv2")
        write_bundle(build_bundles(Identity("speed"), Preset(), target, portable=False)["lv2"], bundle)
        yield from memory(bundle)
        for frames in (_LONG_BLOCK, *_BLOCKS):
            blocks = music[: len(music) // frames * frames].reshape(-1, frames)
            # Each call does the same work in every pass, so its shortest time is free of the machine's own pauses.
            ours, theirs = np.min([_pass(bundle, blocks) for _ in range(_PASSES)], axis=0)
            yield above_limit(f"Plugin, {_SECONDS} s in blocks of {frames}", ours.sum(), "Processor", theirs.sum())
            if frames in _BLOCKS:
                yield share_of("The same, its longest call", ours.max(), "a block", frames / RATE)


def memory(bundle: Path) -> Iterator[Row]:
    """How much this process's resident memory grows with each instance, once that has played."""
    music, process = ensemble(4)[0], psutil.Process()
    blocks = music[: len(music) // _LONG_BLOCK * _LONG_BLOCK].reshape(-1, _LONG_BLOCK)
    with ExitStack() as stack:
        for which in ("the first", "a further"):
            before = process.memory_info().rss
            _times(stack.enter_context(playing(bundle, RATE, _LONG_BLOCK)), blocks)
            megabytes = (process.memory_info().rss - before) / 1e6
            work = f"Memory of {which} plugin instance, after {len(music) / RATE:.0f} s of a quartet"
            yield Row(
                work, f"{figure(megabytes)} MB", f"the target: {_TARGET_MB} MB", megabytes / _TARGET_MB, "{} × it"
            )


def _pass(bundle: Path, blocks: Floats) -> Doubles:
    """The time of each call, of the plugin and of the library. They take turns, so a slow spell favours neither."""
    processor, turns = rtsep.Processor(RATE), np.array_split(blocks, _TURNS)
    with playing(bundle, RATE, blocks.shape[1]) as play:
        return np.hstack([[_times(play, turn), _times(processor.process, turn)] for turn in turns])


def _times(play: Player, blocks: Floats) -> Doubles:
    times = np.empty(len(blocks))
    for index, block in enumerate(blocks):
        began = time.thread_time()
        play(block)
        times[index] = time.thread_time() - began
    return times
