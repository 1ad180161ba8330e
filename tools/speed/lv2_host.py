"""The least host that plays the default mono LV2. Its controls, left unconnected, keep their defaults."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_uint32, c_void_p
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.hosts.plugin.targets import this_platform

_AUDIO_OUTPUTS = 6

Player = Callable[[Floats], object]


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", CFUNCTYPE(c_void_p, c_void_p, c_double, c_char_p, c_void_p)),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", CFUNCTYPE(None, c_void_p)),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", c_void_p),
        ("cleanup", CFUNCTYPE(None, c_void_p)),
    )


@contextmanager
def playing(bundle: Path, sample_rate: int, frames: int) -> Iterator[Player]:
    """A new instance, which takes blocks of so many frames."""
    library = ctypes.CDLL(str(next(bundle.glob("*" + this_platform().library_suffix))))
    library.lv2_descriptor.restype = POINTER(_Descriptor)
    lv2 = library.lv2_descriptor(0)[0]
    handle = lv2.instantiate(ctypes.byref(lv2), sample_rate, bytes(bundle), None)
    buffers = np.zeros((1 + _AUDIO_OUTPUTS, frames), np.float32)
    for port, buffer in enumerate(buffers):
        lv2.connect_port(handle, port, buffer.ctypes.data)
    lv2.activate(handle)

    def play(block: Floats) -> None:
        buffers[0] = block
        lv2.run(handle, frames)

    try:
        yield play
    finally:
        lv2.cleanup(handle)
