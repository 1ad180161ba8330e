"""The least a PortAudio client can do: copy its input to two outputs. Prints its dropouts from SIGUSR1 to SIGINT."""

import signal
from typing import Any

import numba
import numpy as np
import sounddevice

from rtsep.io.devices.callback import XRUN_FLAGS, pa_stream_callback

_COUNTS = np.dtype([("dropouts", np.int64)], align=True)


@numba.cfunc(pa_stream_callback(_COUNTS))
def _copy(input: Any, output: Any, frames: int, time: Any, flags: int, counts: Any) -> int:
    counts.dropouts += (flags & XRUN_FLAGS) != 0
    for frame in range(numba.int64(frames)):
        output[2 * frame] = output[2 * frame + 1] = input[frame]
    return 0


def main() -> None:
    counts = np.zeros(1, _COUNTS)
    signal.signal(signal.SIGUSR1, lambda *_: counts.fill(0))
    userdata = sounddevice._ffi.from_buffer(counts)
    with sounddevice._StreamBase(
        "duplex", None, 0, "system", (1, 2), "float32", callback=_copy.address, userdata=userdata
    ):
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            while True:
                signal.pause()
        except KeyboardInterrupt:
            print(counts["dropouts"][0])


if __name__ == "__main__":
    main()
