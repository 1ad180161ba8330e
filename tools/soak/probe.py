"""A JACK client that plays a loop into another client and records what comes back, with no Python in its callback."""

import ctypes
import ctypes.util
import time
from collections.abc import Sequence
from typing import Any

import jack
import numba
import numpy as np
from numba import carray, types

from rtsep.arrays import Floats
from rtsep.io.devices.native import external
from tools.soak.server import OUTPUTS, Server

FRAMES = 1 << 19  # of the loop, and of the recording, which is a ring

_STATE = np.dtype(
    [
        ("position", np.int64),
        ("ports", np.intp, (1 + OUTPUTS,)),
        ("loop", np.float32, (FRAMES,)),
        ("heard", np.float32, (FRAMES, 1 + OUTPUTS)),  # what was sent, then what came back
    ],
    align=True,
)
_LIBRARY = ctypes.CDLL(ctypes.util.find_library("jack"))
_buffer_of = external(_LIBRARY, "jack_port_get_buffer", types.CPointer(types.float32)(types.intp, types.uint32))


@numba.cfunc(types.intc(types.uint32, numba.from_dtype(_STATE)))
def _process(frames: int, state: Any) -> int:
    for column in range(1 + OUTPUTS):
        samples = carray(_buffer_of(state.ports[column], frames), frames)
        for frame in range(frames):
            place = (state.position + frame) % FRAMES
            if column == 0:
                samples[frame] = state.loop[place]
            state.heard[place, column] = samples[frame]
    state.position += frames
    return 0


class Probe:
    """It closes a loop in JACK's graph, as a cable from output to input would, and that adds one period."""

    def __init__(self, server: Server, sound: Floats) -> None:
        self._rate = server.sample_rate
        self._state = np.zeros(1, _STATE).view(np.recarray)
        self._state.loop[0] = np.resize(sound, FRAMES)
        self._client = client = jack.Client("probe", servername=server.name, no_start_server=True)
        ports = [client.outports.register("send"), *(client.inports.register(f"return_{n}") for n in range(OUTPUTS))]
        self._state.ports[0] = [int(jack._ffi.cast("intptr_t", port._ptr)) for port in ports]
        addresses = int(jack._ffi.cast("intptr_t", client._ptr)), _process.address, self._state.ctypes.data
        _LIBRARY.jack_set_process_callback(*map(ctypes.c_void_p, addresses))
        client.activate()

    @property
    def position(self) -> int:
        return int(self._state.position[0])

    def patch(self, input: str, outputs: Sequence[str]) -> None:
        self._client.connect("probe:send", input)
        for number, output in enumerate(outputs):
            self._client.connect(output, f"probe:return_{number}")

    def play(self, sound: Floats) -> int:
        """Put `sound` into the loop a moment from now, and return the position where it starts."""
        start = self.position + self._rate // 4
        self._state.loop[0, np.arange(start, start + len(sound)) % FRAMES] = sound
        return start

    def listen(self, seconds: float, start: int | None = None) -> tuple[Floats, Floats]:
        """What is sent (frames,) and what comes back (frames, OUTPUTS), from a position or from now."""
        start = self.position if start is None else start
        stop, deadline = start + round(seconds * self._rate), time.monotonic() + 10 * seconds + 10
        while self.position < stop:
            if time.monotonic() > deadline:
                raise TimeoutError("JACK has stopped")
            time.sleep(0.02)
        heard = self._state.heard[0, np.arange(start, stop) % FRAMES]
        return heard[:, 0], heard[:, 1:]

    def close(self) -> None:
        self._client.close()


def delay_between(sent: Floats, returned: Floats) -> int:
    """Where the cross-correlation peaks. It is whitened, or a held note would peak at every one of its periods."""
    size, taper = 2 * len(sent), np.hanning(len(sent))  # cut edges would match at a delay of 0
    cross = np.fft.rfft(taper * returned, size) * np.fft.rfft(taper * sent, size).conj()
    return int(np.fft.irfft(cross / (np.abs(cross) + 1e-12))[: len(sent) // 2].argmax())
