"""The plugin against the library, and its longest calls."""

import ctypes
import tempfile
import time
from collections.abc import Callable, Iterator
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_uint32, c_void_p
from pathlib import Path

import numpy as np

import rtsep
from rtsep.arrays import Doubles, Floats
from rtsep.config.preset import Preset
from rtsep.plugin.build import build_bundles
from rtsep.plugin.bundles import write_bundle
from rtsep.plugin.identity import Identity
from rtsep.plugin.targets import this_platform
from tools.speed.music import RATE, ensemble
from tools.speed.timing import Row, above_limit, share_of

_SECONDS, _PASSES, _TURNS = 10, 3, 10
_BLOCKS = (64, 128, 256)
_LONG_BLOCK = 4096  # where calling from Python costs neither side anything
_AUDIO_OUTPUTS = 6  # of the default plugin

Player = Callable[[Floats], object]


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", CFUNCTYPE(c_void_p, c_void_p, c_double, c_char_p, c_void_p)),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", c_void_p),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", c_void_p),
        ("cleanup", CFUNCTYPE(None, c_void_p)),
    )


def plugin() -> Iterator[Row]:
    """The plugin makes the upmix and the stems; the library's Processor makes only the upmix."""
    music, target = ensemble(4)[0][: _SECONDS * RATE], this_platform()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        bundle = Path(folder, "speed.lv2")
        write_bundle(build_bundles(Identity("speed"), Preset(), target, portable=False)["lv2"], bundle)
        library = ctypes.CDLL(str(next(bundle.glob("*" + target.library_suffix))))
        library.lv2_descriptor.restype = POINTER(_Descriptor)
        for frames in (_LONG_BLOCK, *_BLOCKS):
            blocks = music[: len(music) // frames * frames].reshape(-1, frames)
            passes = [_pass(library.lv2_descriptor(0)[0], bundle, blocks) for _ in range(_PASSES)]
            # Each call does the same work in every pass, so its shortest time is free of the machine's own pauses.
            ours, theirs = np.min(passes, axis=0)
            yield above_limit(f"Plugin, {_SECONDS} s in blocks of {frames}", ours.sum(), "Processor", theirs.sum())
            if frames in _BLOCKS:
                yield share_of("The same, its longest call", ours.max(), "a block", frames / RATE)


def _pass(lv2: _Descriptor, bundle: Path, blocks: Floats) -> Doubles:
    """The time of each call, of the plugin and of the library. They take turns, so a slow spell favours neither."""
    handle, processor = lv2.instantiate(ctypes.byref(lv2), RATE, bytes(bundle), None), rtsep.Processor(RATE)
    buffers = np.zeros((1 + _AUDIO_OUTPUTS, blocks.shape[1]), np.float32)
    for port, buffer in enumerate(buffers):  # the controls, left unconnected, keep their defaults
        lv2.connect_port(handle, port, buffer.ctypes.data)

    def play(block: Floats) -> None:
        buffers[0] = block
        lv2.run(handle, len(block))

    turns = np.array_split(blocks, _TURNS)
    times = np.hstack([[_times(play, turn), _times(processor.process, turn)] for turn in turns])
    lv2.cleanup(handle)
    return times


def _times(play: Player, blocks: Floats) -> Doubles:
    times = np.empty(len(blocks))
    for index, block in enumerate(blocks):
        began = time.thread_time()
        play(block)
        times[index] = time.thread_time() - began
    return times
